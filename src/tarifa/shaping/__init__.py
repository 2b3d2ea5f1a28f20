"""Derived columns and lookups: what a spec adds to a row of a file."""
