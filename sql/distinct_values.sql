-- One row a distinct text of a column. Texts are parsed once each, and joined back to the rows.
SELECT text_{{ column }} AS text, count(*) AS "rows"{{ ', min(row_id) AS row_id' if with_first }}
FROM {{ source }}
GROUP BY text_{{ column }}
