-- One row a dated policy row read, with the days of cover that it states.
WITH dated AS (
    SELECT
        *,
        start_date AS first_day,
        coalesce(end_date - {{ 0 if policies.end_inclusive else 1 }}, DATE '9999-12-31') AS last_day
    FROM {{ rows }}
)

SELECT
    * REPLACE (
        CASE
            WHEN fault IS NOT NULL THEN fault
            WHEN end_date < start_date THEN 'end_before_start'::outcome
            WHEN last_day < first_day THEN 'no_exposure'::outcome
        END AS fault
    ),
    -- Open cover has no length to spread its premium over. A negative premium is kept only to be counted.
    CASE
        WHEN premium < 0 THEN premium
        WHEN year(last_day) < 2999 AND last_day >= first_day THEN premium / (last_day - first_day + 1)
    END AS daily_premium
FROM dated
