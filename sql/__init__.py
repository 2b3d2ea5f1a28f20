"""The SQL of the row stage, one SELECT a file. Jinja fills in what depends on the spec."""
