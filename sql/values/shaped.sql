{% from 'macros.sql' import same_texts %}
-- One row a row read, as text, with the columns that are worked out. Where one fails, shown_… has the values behind it.
SELECT
    raw.*,
    {% for place in worked %}
    worked_{{ place }}.text AS text_{{ place }},
    worked_{{ place }}.shown AS shown_{{ place }},
    {% endfor %}
FROM {{ table }}_raw AS raw
{% for place, column in worked.items() %}
LEFT JOIN {{ table }}_worked_{{ place }} AS worked_{{ place }} ON {{ same_texts('worked_%d' % place, column.inputs) }}
{% endfor %}
