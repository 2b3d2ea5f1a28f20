-- One row a row set aside, with the value at fault where there is one.
SELECT
    row_id,
    outcome::VARCHAR AS reason,
    replace(policy_id, chr(31), ' / ') AS policy,
    culprit,
    CASE culprit
        {% for column in range(width) %}
        WHEN {{ column }} THEN text_{{ column }}
        {% endfor %}
    END AS value,
    {{ 'amount' if has_amount else 'NULL::DOUBLE' }} AS amount
FROM {{ rows }}
INNER JOIN {{ table }}_source USING (row_id)
WHERE outcome IN ({% for outcome in set_aside %}'{{ outcome }}'::outcome{{ ', ' if not loop.last }}{% endfor %})
ORDER BY row_id
