-- One row a row set aside, with the value at fault where there is one.
SELECT
    row_id,
    outcome::VARCHAR AS reason,
    replace(policy_id, chr(31), ' / ') AS policy,
    culprit,
    CASE culprit
        {% for column in range(width) %}
        WHEN {{ column }} THEN {{ 'shown' if column in worked else 'text' }}_{{ column }}
        {% endfor %}
    END AS value,
    {{ 'amount' if has_amount else 'NULL::DOUBLE' }} AS amount,
    {% if table == 'policies' and policies.start %}
    -- Cover cancelled from its first day is no fault, unless it has claims.
    outcome IN ('no_exposure'::outcome, 'end_before_start'::outcome) AND last_day = first_day - 1
        {{ 'AND claim_count = 0' if counts_in_rows }} AS is_harmless
    {% else %}
    false AS is_harmless
    {% endif %}
FROM {{ rows }}
INNER JOIN {{ table }}_source USING (row_id)
WHERE outcome IN ({% for outcome in set_aside %}'{{ outcome }}'::outcome{{ ', ' if not loop.last }}{% endfor %})
ORDER BY row_id
