{% from 'macros.sql' import exact_sum %}
-- One row an outcome of a table.
SELECT
    outcome::VARCHAR AS outcome,
    count(*) AS "rows",
    {{ exact_sum('amount') if has_amount else 'NULL::DOUBLE' }} AS amount,
    {{ exact_sum('abs(amount)') if has_amount else 'NULL::DOUBLE' }} AS absolute_amount,
    {{ exact_sum('greatest(amount, 0)') if has_amount else 'NULL::DOUBLE' }} AS positive_amount
FROM {{ rows }} AS judged
GROUP BY judged.outcome
