{% from 'macros.sql' import anniversary %}
-- One row: counts of the dated rows that cannot be split. Those that overrun are in force at the window's end and past it.
SELECT
    count(*) FILTER (
        outcome = 'outside_window'::outcome AND first_day <= DATE '{{ last_day }}' AND last_day > DATE '{{ last_day }}'
    ) AS overrunning,
    count(*) FILTER (
        outcome = 'used'::outcome AND last_day > {{ anniversary('first_day', 'year(first_day) + 1') }} + 31
    ) AS over_a_year,
    {% for peril in perils or [none] %}
    {% for year in years %}
    -- Twice the middle of each row, in days from the start of its year, weighted by its days.
    {% set starts_here = "outcome = 'used'::outcome AND year(first_day) = %d AND %s" % (year.year, peril.cover if peril else 'true') %}
    {% set whose = '%d_%s' % (year.year, peril.number if peril else '') %}
    sum(last_day - first_day + 1) FILTER ({{ starts_here }}) AS days_{{ whose }},
    sum((last_day - first_day + 1) * (2 * (first_day - DATE '{{ year.first_day }}') + (last_day - first_day) + 1))
        FILTER ({{ starts_here }}) AS twice_middle_{{ whose }},
    {% endfor %}
    {% endfor %}
FROM policy_rows
