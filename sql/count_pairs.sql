-- One row: for each of the other columns, whether its value decides this column's.
SELECT
    {% for other in others %}
    count(DISTINCT hash(text_{{ other }}, text_{{ column }})) = count(DISTINCT hash(text_{{ other }})) AS decided_by_{{ other }},
    {% endfor %}
FROM {{ source }}
