"""A first spec, drafted from the files."""
