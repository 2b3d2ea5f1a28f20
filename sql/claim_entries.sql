-- One row a claim row read, with the outcomes that it has on its own.
WITH timed AS (
    SELECT
        row_id,
        policy_id,
        claim_id,
        {{ 'loss_date' if claims.date else 'NULL::DATE' }} AS loss_date,
        {{ 'year(loss_date)' if claims.date else 'year' if claims.year else 'NULL' }}::SMALLINT AS year,
        {{ 'amount' if claims.amount else 'NULL::DOUBLE' }} AS amount,
        kept,
        unreadable_column,
        missing_column
    FROM claims_typed
)

SELECT
    row_id,
    policy_id,
    claim_id,
    loss_date,
    year,
    amount,
    coalesce(unreadable_column, missing_column) AS culprit,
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
        WHEN loss_date > DATE '{{ window.last_day }}'
            OR year NOT BETWEEN {{ window.first_day.year }} AND {{ window.last_day.year }} THEN 'outside_window'::outcome
    END AS outcome
FROM timed
