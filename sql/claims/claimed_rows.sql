-- One row a policy row, whatever its outcome, whose policy has a claim.
SELECT policy_rows.*
FROM policy_rows
SEMI JOIN claim_totals USING (policy_id)
