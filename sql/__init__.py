"""One SELECT a file, with its grain on top. Jinja fills in the columns and years that depend on the spec."""
