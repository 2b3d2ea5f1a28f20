{% from 'macros.sql' import days_in_year %}
-- One row a used dated row whose claims cannot be told apart by year, so that all of it counts in the year it starts.
SELECT
    *,
    year(first_day)::SMALLINT AS year,
    first_day AS from_day,
    last_day AS to_day,
    year(last_day) - year(first_day) + dayofyear(last_day) / {{ days_in_year('last_day') }}
        - (dayofyear(first_day) - 1) / {{ days_in_year('first_day') }} AS earned,
    1 AS unit,
    {% if policies.premium %}
    daily_premium * (last_day - first_day + 1) AS premium,
    {% endif %}
FROM {{ rows }}
WHERE outcome = 'used'::outcome
