{% from 'macros.sql' import years_between %}
-- One row a used dated row whose claims cannot be told apart by year, so that all of it counts in the year it starts.
SELECT
    *,
    year(first_day)::SMALLINT AS year,
    first_day AS from_day,
    last_day AS to_day,
    {% if policies.has_transactions %}
    if(has_gaps, years_kept, {{ years_between('first_day', 'last_day') }}) AS earned,
    {% else %}
    {{ years_between('first_day', 'last_day') }} AS earned,
    {% endif %}
    1 AS unit,
    {% if policies.premium %}
    daily_premium * coalesce({{ 'days_kept, ' if policies.has_transactions }}last_day - first_day + 1) AS premium,
    {% endif %}
FROM {{ rows }}
WHERE outcome = 'used'::outcome
