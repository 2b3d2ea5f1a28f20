-- One row a policy row in a year: of its observations there, the one of most days. A claim known only by year goes to it.
SELECT *
FROM {{ rows }}
QUALIFY row_number() OVER (PARTITION BY row_id, year ORDER BY earned DESC, from_day) = 1
