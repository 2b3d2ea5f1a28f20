-- One row a dated policy row read. It ends the day before the next sound row of its policy begins.
SELECT
    * REPLACE (
        least(last_day, lead(first_day) OVER (PARTITION BY policy_id, fault ORDER BY first_day, row_id) - 1) AS last_day
    )
FROM {{ rows }}
