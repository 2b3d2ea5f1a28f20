"""The store: immutable versions, their approvals, the catalogue, and the audit."""
