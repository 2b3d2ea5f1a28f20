"""The row stage: from a snapshot to cells, claims and a reconciliation. It runs on any share of the policy ids."""
