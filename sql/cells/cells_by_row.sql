{% from 'macros.sql' import days_in_year %}
-- The rows of cells.sql, for dated cover in which nothing changes from one year of a row to the next.
-- Each row is then added to its cell once, with all its years, which takes a quarter less time.
-- Days are counted as whole numbers in floating point, which is exact, and quicker than with dates.
WITH used AS (
    SELECT
        *,
        (first_day - DATE '{{ first_day }}')::DOUBLE AS from_day,
        (last_day - DATE '{{ first_day }}')::DOUBLE + 1 AS until_day
    FROM policy_rows
    WHERE outcome = 'used'::outcome
),

earning AS (
    SELECT
        {% for key in keys %}
        {{ key }},
        {% endfor %}
        {% for year in years %}
        greatest(
            least(until_day, {{ ((year.last_day - first_day).days + 1) | double }})
                - greatest(from_day, {{ (year.first_day - first_day).days | double }}),
            0
        ) AS days_{{ year.year }},
        days_{{ year.year }} * (1 / {{ days_in_year("DATE '%s'" % year.first_day) }} / {{ year.count_factor | double }}) AS modelled_{{ year.year }},
        {% endfor %}
    FROM used
)

SELECT
    {% for key in keys %}
    {{ key }},
    {% endfor %}
    sum({% for year in years %}{{ ' + ' if not loop.first }}least(days_{{ year.year }}, 1){% endfor %})::INTEGER AS observations,
    {% for year in years %}
    sum(days_{{ year.year }}) AS earned_in_{{ year.year }},
    {% if adjusts_later %}
    sum(modelled_{{ year.year }} * modelled_{{ year.year }}) AS squared_in_{{ year.year }},
    {% endif %}
    {% endfor %}
    {% if not adjusts_later %}
    sum({% for year in years %}{{ ' + ' if not loop.first }}modelled_{{ year.year }} * modelled_{{ year.year }}{% endfor %}) AS squared_exposure
    {% endif %}
FROM earning
GROUP BY {{ keys | join(', ') }}
ORDER BY {{ keys | join(', ') }}
