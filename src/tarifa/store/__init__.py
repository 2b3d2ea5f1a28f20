"""The store: immutable versions, their approvals, and the catalogue."""
