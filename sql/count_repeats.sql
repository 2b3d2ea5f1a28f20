-- One row: how many rows repeat an earlier one's values in these columns.
SELECT count(*) - count(DISTINCT ({% for column in columns %}text_{{ column }}{{ ', ' if not loop.last }}{% endfor %})) AS repeats
FROM {{ source }}
