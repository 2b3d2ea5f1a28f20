{% from 'macros.sql' import level_of, whole_years %}
{% from 'export/macros.sql' import guarded, text_of %}
{# From the columns of `numbered` to a value and a level for each part. #}
{% if rating.scale %}
-- The column of bonus-malus levels may be absent, and a risk without one enters at the entry level.
with_scale_columns AS (
    SELECT * FROM numbered
    UNION ALL BY NAME
    SELECT {% for column in rating.scale.columns %}NULL AS {{ column | identifier }}{{ ', ' if not loop.last }}{% endfor %} WHERE false
),

{% endif %}
given AS (
    SELECT
        {% for column in columns %}
        {{ column | identifier }} AS given_{{ loop.index0 }},
        {% endfor %}
        "#row"
    FROM {{ 'with_scale_columns' if rating.scale else 'numbered' }}
),

texts AS (
    SELECT
        {% for column in columns %}
        {{ text_of('given_%d' % loop.index0, rating.missing) }} AS text_{{ loop.index0 }},
        {% endfor %}
        *
    FROM given
),

read_values AS (
    SELECT
        {% for part in parts %}
        {% set place = columns.index(part.rule.column) %}
        {% if part.rule.age %}
        text_{{ place }}::DATE AS born_{{ loop.index0 }},
        {{ whole_years('born_%d' % loop.index0, 'quote_date') }} AS value_{{ loop.index0 }},
        {% elif part.rule.kind == 'number' %}
        text_{{ place }}::DOUBLE AS value_{{ loop.index0 }},
        {% else %}
        {{ guarded('text_%d' % place, 'given_%d' % place, part.rule.column, lost[part.name]) }} AS value_{{ loop.index0 }},
        {% endif %}
        {% endfor %}
        {% if rating.scale %}
        coalesce(
            {% for column in rating.scale.columns %}
            {{ guarded('text_%d' % columns.index(column), 'given_%d' % columns.index(column), column, lost.bonus_malus) }},
            {% endfor %}
            {{ rating.scale.entry | literal }}
        ) AS scale_level,
        {% endif %}
        "#row"
    FROM texts, settings
),

levels AS (
    SELECT
        {% for part in parts if not part.rule.numeric %}
        {{ level_of('value_%d' % parts.index(part), part.rule, missing_level) }} AS level_{{ parts.index(part) }},
        {% endfor %}
        true{% for part in parts if part.rule.age %} AND coalesce(value_{{ parts.index(part) }}, 0) BETWEEN {{ age_range[0] }} AND {{ age_range[1] }}{% endfor %} AS is_possible,
        *
    FROM read_values
),

