{% from 'macros.sql' import days_covered, days_in_year %}
-- One row a used dated row in a calendar year, with the days that it earned there.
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
    {% for year in years %}
    ({{ year.year }}::SMALLINT, DATE '{{ year.first_day }}', DATE '{{ year.last_day }}', {{ days_in_year("DATE '%s'" % year.first_day) }}),
    {% endfor %}
) AS years (year, year_start, year_end, unit)
WHERE outcome = 'used'::outcome AND earned > 0
