-- One row a claim in the window, where claims have no id and so each row is one.
SELECT claim, policy_id, loss_date, year, amount{{ ', peril' if perils }}
FROM claim_entries
WHERE outcome IS NULL
