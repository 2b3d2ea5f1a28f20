-- One row a row read, or for each of row_ids, in the order of the file and with only some of its columns.
SELECT row_id{% for column in columns %}, text_{{ column }}{% endfor %}

FROM {{ source }}
{% if row_ids %}
WHERE row_id IN ({{ row_ids | map('int') | join(', ') }})
{% endif %}
ORDER BY row_id
