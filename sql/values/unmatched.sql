{% from 'macros.sql' import same_texts %}
-- One row a key that a lookup lacks, with the used rows that have it.
SELECT unmatched.key, count(*) AS "rows"
FROM {{ table }}_raw AS raw
INNER JOIN unmatched ON {{ same_texts('unmatched', inputs) }}
SEMI JOIN {{ rows }} AS judged ON judged.row_id = raw.row_id AND judged.outcome = 'used'::outcome
GROUP BY unmatched.key
