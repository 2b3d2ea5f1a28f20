"""The steps from files to a stored version. docs/developing.md shows how to add one."""
