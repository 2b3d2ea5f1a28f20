-- One row: the last that was read.
SELECT row_id{% for column in range(width) %}, text_{{ column }}{% endfor %}

FROM {{ source }}
WHERE row_id = (SELECT max(row_id) FROM {{ source }})
