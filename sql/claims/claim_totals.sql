{% from 'macros.sql' import exact_sum %}
-- One row a claim in the window, its payments summed.
-- Payments and recoveries that cancel on paper leave a trace in binary, which is no claim.
SELECT
    claim,
    policy_id,
    {{ 'peril,' if perils }}
    loss_date,
    year,
    CASE
        WHEN abs({{ exact_sum('amount') }}) > 1e-13 * max(abs(amount)) THEN {{ exact_sum('amount') }}
        ELSE 0 * max(amount)
    END AS amount
FROM claim_entries
WHERE outcome IS NULL
GROUP BY claim, policy_id, loss_date, year{{ ', peril' if perils }}
