-- One row a policy row whose cover starts on or before the last day of an earlier row of its policy.
SELECT row_id
FROM policy_cover
WHERE outcome = 'used'::outcome
QUALIFY first_day <= max(last_day) OVER (
    PARTITION BY policy_id ORDER BY first_day, row_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
)
