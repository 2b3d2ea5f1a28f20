{% from 'macros.sql' import exact_sum %}
{% set positive %}greatest(amount{{ '_0' if by_peril }}, 0){% for peril in (perils[1:] if by_peril else []) %} + greatest(amount_{{ peril.number }}, 0){% endfor %}{% endset %}
-- One row an outcome of a table.
SELECT
    outcome::VARCHAR AS outcome,
    count(*) AS "rows",
    {{ exact_sum('amount') if has_amount else 'NULL::DOUBLE' }} AS amount,
    {{ exact_sum('abs(amount)') if has_amount else 'NULL::DOUBLE' }} AS absolute_amount,
    {{ exact_sum(positive) if has_amount else 'NULL::DOUBLE' }} AS positive_amount
FROM {{ rows }} AS judged
GROUP BY judged.outcome
