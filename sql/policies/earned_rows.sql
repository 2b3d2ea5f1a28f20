-- One row a policy row read that states the years it earned, with its outcome. A row with no year is in any window.
SELECT
    row_id,
    policy_id,
    year,
    exposure,
    {% for column in carried %}
    {{ column }},
    {% endfor %}
    culprit,
    CASE
        WHEN fault IS NOT NULL THEN fault
        WHEN exposure::DECIMAL(38, 15) <= 0 THEN 'no_exposure'::outcome
        WHEN year NOT BETWEEN {{ first_day.year }} AND {{ last_day.year }} THEN 'outside_window'::outcome
        ELSE 'used'::outcome
    END AS outcome
FROM {{ rows }}
