-- One row a used row that states the years it earned.
SELECT *, NULL::DATE AS from_day, exposure AS earned, 1 AS unit
FROM {{ rows }}
WHERE outcome = 'used'::outcome
