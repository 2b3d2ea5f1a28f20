-- One row a distinct combination of the texts in some of a file's columns.
SELECT {% for place in inputs %}text_{{ place }}, {% endfor %}count(*) AS "rows"
FROM {{ table }}_raw
GROUP BY ALL
