{% from 'macros.sql' import days_covered, days_in_year, whole_years %}
-- One row an observation: a used policy row in one calendar year. Its exposure is earned / unit.
WITH earning AS (
    {% if dated and not whole_rows %}
    SELECT
        policy.*,
        year,
        greatest(first_day, year_start) AS from_day,
        least(last_day, year_end) AS to_day,
        {{ days_covered('year_start', 'year_end') }} AS earned,
        unit,
        {% if policies.premium %}
        daily_premium * earned AS premium,
        {% endif %}
    FROM {{ rows }} AS policy
    CROSS JOIN (VALUES
        {% for year in window.years %}
        ({{ year.year }}::SMALLINT, DATE '{{ year.first_day }}', DATE '{{ year.last_day }}', {{ days_in_year("DATE '%s'" % year.first_day) }}),
        {% endfor %}
    ) AS years (year, year_start, year_end, unit)
    WHERE outcome = 'used'::outcome AND earned > 0
    {% elif dated %}
    -- The row's claims cannot be told apart by year, so all of it counts in the year it starts.
    SELECT
        *,
        year(first_day)::SMALLINT AS year,
        first_day AS from_day,
        year(last_day) - year(first_day) + dayofyear(last_day) / {{ days_in_year('last_day') }}
            - (dayofyear(first_day) - 1) / {{ days_in_year('first_day') }} AS earned,
        1 AS unit,
        {% if policies.premium %}
        daily_premium * (last_day - first_day + 1) AS premium,
        {% endif %}
    FROM {{ rows }}
    WHERE outcome = 'used'::outcome
    {% else %}
    SELECT *, exposure AS earned, 1 AS unit
    FROM {{ rows }}
    WHERE outcome = 'used'::outcome
    {% endif %}
)

SELECT
    row_id,
    policy_id,
    year,
    {% if dated and not whole_rows %}
    from_day,
    to_day,
    {% endif %}
    earned,
    earned / unit{% for year in window.years if year.count_factor != 1 %}

        / if(year = {{ year.year }}, {{ year.count_factor | double }}, 1){% endfor %} AS modelled_exposure,
    {% for factor in factors %}
    {{ factor.name ~ '_ages.code AS ' if factor.age }}{{ factor.name }},
    {% endfor %}
    {% if split %}
    held_out,
    {% endif %}
    {% if by_size %}
    modelled_exposure AS size,
    {% endif %}
    {% if policies.premium %}
    premium,
    round(ln(premium * unit / earned) / {{ charged_step }})::SMALLINT AS charged,
    {% endif %}
    {% if policies.claim_count %}
    claim_count,
    {% endif %}
    {% if policies.claim_amount %}
    amount,
    {% endif %}
FROM earning
{% for age in ages %}
-- The age at the start's latest anniversary. An age out of range has no place in the table, and so no level.
LEFT JOIN {{ age.name }}_ages ON {{ age.name }}_ages.age IS NOT DISTINCT FROM
    {{ age.name }}{% if dated %} + {{ whole_years('first_day', 'from_day') }}{% endif %}

{% endfor %}
