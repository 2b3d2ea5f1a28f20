{% from 'macros.sql' import anniversary %}
-- One row a term of a used row: its cover from one anniversary of its start to the next, with its ages at that anniversary.
{% set start = 'start_day' if policies.has_transactions else 'first_day' %}
WITH used AS NOT MATERIALIZED (
    SELECT *, last_day >= {{ anniversary(start, 'year(%s) + 1' % start) }} AS is_long
    FROM {{ rows }}
    WHERE outcome = 'used'::outcome
),

long_terms AS (
    SELECT
        used.*,
        term_year - year({{ start }}) AS term,
        {{ anniversary(start, 'term_year') }} AS term_start,
        {{ anniversary(start, 'term_year + 1') }} - 1 AS term_end
    FROM used
    CROSS JOIN range({{ first_day.year - 1 }}, {{ last_day.year + 1 }}) AS term_years (term_year)
    WHERE is_long
)

SELECT * EXCLUDE (is_long)
FROM used
WHERE NOT is_long
UNION ALL
SELECT
    * EXCLUDE (is_long, term, term_start, term_end) REPLACE (
        {% for age in ages %}
        ({{ age.name }} + term)::SMALLINT AS {{ age.name }},
        {% endfor %}
        greatest(first_day, term_start) AS first_day,
        least(last_day, term_end) AS last_day
    )
FROM long_terms
WHERE term_start <= last_day AND term_end >= first_day
