-- One row an accident year: the claims of used cover that count for nothing, and what they recovered.
SELECT {{ 'peril, ' if perils }}accident_year, count(*) AS "rows", sum(amount::DECIMAL(38, 15)) AS amount
FROM claim_matches
WHERE outcome = 'not_positive'::outcome AND policy_row IS NOT NULL
GROUP BY ALL
