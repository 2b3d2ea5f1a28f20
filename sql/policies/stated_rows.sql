-- One row a dated policy row read, before the transactions of its policy have been set against each other.
SELECT
    row_id,
    policy_id,
    first_day,
    last_day,
    {% for column in carried %}
    {{ column }},
    {% endfor %}
    cancels,
    coalesce(claim_count <> 0 OR amount <> 0, false) AS has_claims,
    culprit,
    fault
FROM {{ rows }}
