-- One row a claim row read, with the claim that it belongs to and the outcomes that it has on its own.
WITH timed AS (
    SELECT
        * REPLACE (coalesce(year(loss_date), year)::SMALLINT AS year),
        coalesce(unreadable_column, missing_column) AS culprit,
        coalesce(coalesce(valued, booked) > DATE '{{ valuation_day or last_day }}', false) AS is_late
    FROM {{ 'claims_of_perils' if perils else 'claims_typed' }}
),

restated AS (
    SELECT
        *,
        {% if claims.valued %}
        -- A later valuation may also have corrected the date of the loss, or taken the claim out of `only` or `where`.
        valued < max(valued) OVER (PARTITION BY claim_id, policy_id, is_late) AND NOT is_late AS is_revalued,
        {% else %}
        false AS is_revalued,
        {% endif %}
        {% if claims.repeats == 'latest' %}
        row_id >> {{ line_bits }} < max(row_id >> {{ line_bits }})
            OVER (PARTITION BY claim_id, policy_id, loss_date, year, kept, valued{{ ', peril' if perils }}) AS is_repeated
        {% else %}
        false AS is_repeated
        {% endif %}
    FROM timed
)

SELECT
    row_id,
    policy_id,
    claim_id,
    {{ 'peril,' if perils }}
    loss_date,
    year,
    coalesce(valued, booked) AS as_of,
    amount,
    culprit,
    kept,
    culprit IS NULL AND NOT is_late AND NOT is_repeated AS is_known,
    {% if claims.id %}
    min(row_id) OVER (PARTITION BY claim_id, policy_id, loss_date, year, kept, culprit IS NULL{{ ', peril' if perils }}) AS claim,
    {% else %}
    row_id AS claim,
    {% endif %}
    CASE
        WHEN NOT kept OR ((is_revalued OR is_repeated) AND claim_id IS NOT NULL) THEN 'filtered'::outcome
        WHEN unreadable_column IS NOT NULL AND NOT is_late THEN 'unreadable_value'::outcome
        WHEN missing_column IS NOT NULL AND NOT is_late THEN 'missing_value'::outcome
        WHEN loss_date > DATE '{{ last_day }}' THEN 'outside_window'::outcome
        WHEN year NOT BETWEEN {{ first_day.year }} AND {{ last_day.year }} THEN 'outside_window'::outcome
        WHEN is_late THEN 'after_valuation'::outcome
        {% if perils %}
        WHEN peril IS NULL THEN 'no_peril'::outcome
        {% endif %}
    END AS outcome
FROM restated
