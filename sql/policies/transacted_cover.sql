{% from 'macros.sql' import years_between %}
-- One row a dated policy row read, from the first to the last of the days that it keeps.
WITH kept AS (
    SELECT
        row_id,
        min(first_day) AS first_kept,
        max(last_day) AS last_kept,
        count(*) > 1 AS has_gaps,
        sum(last_day - first_day + 1) AS days_kept,
        sum(({{ years_between('first_day', 'last_day') }})::DECIMAL(38, 15))::DOUBLE AS years_kept,
        bool_or(first_day <= DATE '{{ last_day }}' AND last_day >= DATE '{{ first_day }}') AS is_in_window
    FROM pieces
    GROUP BY row_id
)

SELECT
    stated.* REPLACE (
        coalesce(first_kept, stated.first_day) AS first_day,
        coalesce(last_kept, stated.last_day) AS last_day,
        CASE
            WHEN transactions.row_id IS NULL THEN fault
            WHEN fault <> 'missing_value'::outcome OR (fault IS NOT NULL AND has_claims) THEN fault
            -- Claims in a row that keeps no day must not vanish with it.
            WHEN first_kept IS NULL AND has_claims THEN 'overlap'::outcome
            WHEN first_kept IS NULL THEN 'reversed'::outcome
            WHEN NOT is_in_window THEN 'outside_window'::outcome
        END AS fault
    ),
    stated.first_day AS start_day,
    coalesce(has_gaps, false) AS has_gaps,
    days_kept,
    years_kept
FROM stated_rows AS stated
LEFT JOIN transactions USING (row_id)
LEFT JOIN kept USING (row_id)
