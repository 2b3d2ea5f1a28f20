-- About one in `step` of the rows, in runs, so that the rows of one policy mostly stay together.
SELECT * EXCLUDE (row_id)
FROM {{ source }}
WHERE hash(row_id // 500) % {{ step }} = 0
ORDER BY row_id
