-- One row a claim row read, with its outcome. A payment has the outcome of its claim.
SELECT
    row_id,
    claim_entries.policy_id,
    claim_entries.amount,
    culprit,
    coalesce(claim_entries.outcome, claim_matches.outcome) AS outcome
FROM claim_entries
LEFT JOIN claim_matches USING (claim)
