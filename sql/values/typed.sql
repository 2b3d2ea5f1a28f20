{% from 'macros.sql' import id_of, if_needed %}
-- One row a row read, with its values cast. It names the first column that is unreadable, and the first that is missing.
WITH identified AS (
    SELECT
        row_id,
        {% for name, columns in ids.items() %}
        {{ id_of(columns, missing) }} AS {{ name }},
        {% endfor %}
        {% for column in range(width) %}
        text_{{ column }},
        {% endfor %}
    FROM {{ table }}_source
)

SELECT
    row_id,
    {% for name in ids %}
    {{ name }},
    {% endfor %}
    {% for field in fields if not field.filters %}
    {{ field.name }}.value AS {{ field.name }},
    {% endfor %}
    {% for name, value in absent.items() %}
    {{ value }} AS {{ name }},
    {% endfor %}
    {% if by_values %}
    concat_ws(chr(31){% for field in fields %}, {{ field.name }}.label{% endfor %}) AS all_values,
    {% endif %}
    true{% for field in fields if field.filters %} AND {{ field.name }}.value{% endfor %} AS kept,
    CASE
        WHEN false THEN NULL
        {% for columns in ids.values() %}
        {% for column in columns %}
        WHEN (prefix(text_{{ column }}, '#') OR prefix(text_{{ column }}, 'Err:'))
            AND regexp_matches(text_{{ column }}, {{ error_value | literal }}) THEN {{ column }}
        {% endfor %}
        {% endfor %}
        {% for field in fields if field.has_unreadable %}
        WHEN {{ field.name }}.unreadable{{ if_needed(field, '.value') }} THEN {{ field.column }}
        {% endfor %}
    END::SMALLINT AS unreadable_column,
    CASE
        WHEN false THEN NULL
        {% for name, columns in ids.items() if columns %}
        WHEN {{ name }} IS NULL THEN {{ columns[0] }}
        {% endfor %}
        {% for field in fields if field.has_missing %}
        WHEN {{ field.name }}.missing{{ if_needed(field, '.value') }} THEN {{ field.column }}
        {% endfor %}
    END::SMALLINT AS missing_column
FROM identified
{% for field in fields %}
LEFT JOIN {{ table }}_{{ field.name }} AS {{ field.name }} ON {{ field.name }}.text {{ 'IS NOT DISTINCT FROM' if field.has_null else '=' }} text_{{ field.column }}
{% endfor %}
