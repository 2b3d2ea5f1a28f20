-- One row an unbroken run of a judged row's days.
SELECT
    judged.* REPLACE (
        coalesce(pieces.first_day, judged.first_day) AS first_day,
        coalesce(pieces.last_day, judged.last_day) AS last_day
    )
FROM {{ rows }} AS judged
LEFT JOIN pieces USING (row_id)
