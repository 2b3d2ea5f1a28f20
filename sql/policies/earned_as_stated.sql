-- One row a used row that states the years it earned.
SELECT *, exposure AS earned, 1 AS unit
FROM {{ rows }}
WHERE outcome = 'used'::outcome
