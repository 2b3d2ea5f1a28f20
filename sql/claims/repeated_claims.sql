-- At most one row: a claim that stands in two files. Without an id, a claim is known by policy, date and amount.
SELECT min(row_id) AS first_row, max(row_id) AS last_row
FROM claim_entries
WHERE outcome IS NULL
GROUP BY policy_id, loss_date, year, as_of, {{ 'claim_id' if claims.id else 'amount' }}{{ ', peril' if perils }}
HAVING min(row_id) >> {{ line_bits }} < max(row_id) >> {{ line_bits }}
ORDER BY first_row
LIMIT 1
