-- One row a claim row read, with the claim that it belongs to and the outcomes that it has on its own.
WITH timed AS (
    SELECT
        * REPLACE (coalesce(year(loss_date), year)::SMALLINT AS year),
        coalesce(unreadable_column, missing_column) AS culprit
    FROM claims_typed
)

SELECT
    row_id,
    policy_id,
    claim_id,
    loss_date,
    year,
    amount,
    culprit,
    {% if claims.id %}
    min(row_id) OVER (PARTITION BY claim_id, policy_id, loss_date, year, kept, culprit IS NULL) AS claim,
    {% else %}
    row_id AS claim,
    {% endif %}
    CASE
        WHEN NOT kept THEN 'filtered'::outcome
        {% if claims.repeats == 'latest' %}
        WHEN claim_id IS NOT NULL AND row_id >> {{ line_bits }}
            < max(row_id >> {{ line_bits }}) OVER (PARTITION BY claim_id, policy_id, loss_date, year, kept)
            THEN 'filtered'::outcome
        {% endif %}
        WHEN unreadable_column IS NOT NULL THEN 'unreadable_value'::outcome
        WHEN missing_column IS NOT NULL THEN 'missing_value'::outcome
        WHEN loss_date > DATE '{{ last_day }}' THEN 'outside_window'::outcome
        WHEN year NOT BETWEEN {{ first_day.year }} AND {{ last_day.year }} THEN 'outside_window'::outcome
    END AS outcome
FROM timed
