-- At most one row: the first claim row in scope that is of more than one peril.
SELECT row_id, perils_met[1] AS first_peril, perils_met[2] AS second_peril
FROM claims_of_perils
WHERE kept AND unreadable_column IS NULL AND len(perils_met) > 1
ORDER BY row_id
LIMIT 1
