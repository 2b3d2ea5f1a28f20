-- One row a dated policy row read. It ends the day before the next sound row of its policy begins, unless that cancels.
WITH followed AS (
    SELECT
        *,
        lead(first_day) OVER in_order - 1 AS day_before_next,
        max(last_day) OVER (in_order ROWS UNBOUNDED PRECEDING) AS agreed_until
    FROM {{ rows }}
    WINDOW in_order AS (PARTITION BY policy_id, fault, cancels ORDER BY first_day, row_id)
)

SELECT
    * REPLACE (if(cancels, last_day, least(last_day, day_before_next)) AS last_day),
    -- The days in the window after this row that an earlier one would still cover, and no later one does.
    if(fault IS NULL AND NOT cancels, greatest(
        least(agreed_until, day_before_next, DATE '{{ last_day }}') - greatest(last_day, DATE '{{ first_day }}' - 1), 0
    ), 0)::INTEGER AS days_dropped
FROM followed
