"""The audit, and all else that works a stored version out again: `diff` and `sql`."""
