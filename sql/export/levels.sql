{% from 'macros.sql' import level_of, plain, whole_years %}
{% from 'export/macros.sql' import without_zero_decimals %}
{# From the columns of `numbered` to a value and a level for each part. #}
{% for rows in lookups %}
lookup_{{ loop.index0 }} ({% for key in rows[0][:-1] %}key_{{ loop.index0 }}, {% endfor %}found) AS (VALUES
    {% for row in rows %}
    ({% for value in row %}{{ 'NULL::VARCHAR' if value is none else value | literal }}{{ ', ' if not loop.last }}{% endfor %}){{ ',' if not loop.last }}
    {% endfor %}
),

{% endfor %}
{% set has_optional = columns | selectattr('optional') | list %}
{% if has_optional %}
-- Coordinates and the bonus-malus level may be absent. A risk without a level enters at the entry level.
with_optional AS (
    SELECT * FROM numbered
    UNION ALL BY NAME
    SELECT {% for column in columns if column.optional %}NULL AS {{ column.name | identifier }}, {% endfor %}0::BIGINT AS "#row" WHERE false
),

{% endif %}
given AS (
    SELECT
        {% for column in columns %}
        {{ column.name | identifier }} AS given_{{ loop.index0 }},
        {% endfor %}
        "#row"
    FROM {{ 'with_optional' if has_optional else 'numbered' }}
),

texts AS (
    SELECT
        {% for column in columns %}
        {% set given = 'given_%d' % loop.index0 %}
        if(trim({{ given }}::VARCHAR) IN (''{% for text in rating.missing %}, {{ text | literal }}{% endfor %}), NULL,
            {{ without_zero_decimals(given) }}) AS text_{{ loop.index0 }},
        nullif({{ plain('text_%d' % loop.index0) }}, '') AS plain_{{ loop.index0 }},
        {% endfor %}
        *
    FROM given
),

births AS (
    SELECT
        {% for part in parts %}
        {% if part.rule.age %}
        ({{ values[loop.index0] }})::DATE AS born_{{ loop.index0 }},
        {% endif %}
        {% endfor %}
        *
    FROM texts
),
read_values AS (
    SELECT
        {% for part in parts %}
        {% if part.rule.age %}
        {{ whole_years('born_%d' % loop.index0, 'quote_date') }} AS value_{{ loop.index0 }},
        {% else %}
        ({{ values[loop.index0] }}){{ '::DOUBLE' if part.rule.kind == 'number' }} AS value_{{ loop.index0 }},
        {% endif %}
        {% endfor %}
        {% for number, (x, y) in coordinates.items() %}
        ({{ x }})::DOUBLE AS x_{{ number }},
        ({{ y }})::DOUBLE AS y_{{ number }},
        {% endfor %}
        {% if rating.scale %}
        coalesce({% for value in scale_values %}{{ value }}, {% endfor %}{{ rating.scale.entry | literal }}) AS scale_level,
        {% endif %}
        "#row"
    FROM births, settings
),

levels AS (
    SELECT
        {% for part in parts if not part.rule.numeric %}
        {{ level_of('value_%d' % parts.index(part), part.rule, missing_level) }} AS level_{{ parts.index(part) }},
        {% endfor %}
        true{% for part in parts if part.rule.age %} AND coalesce(value_{{ parts.index(part) }}, 0) BETWEEN {{ age_range[0] }} AND {{ age_range[1] }}{% endfor %}{% for part in parts if part.rule.kind == 'number' %} AND isfinite(coalesce(value_{{ parts.index(part) }}, 0)){% endfor %} AS is_possible,
        *
    FROM read_values
),

