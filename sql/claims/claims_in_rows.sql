-- One row an observation that carries claims of its own, in the columns of claim_matches.
SELECT
    policy_id,
    row_id AS policy_row,
    year,
    year AS accident_year,
    NULL::DATE AS loss_date,
    modelled_exposure AS observation_exposure,
    {% for key in keys if key != 'year' %}
    {{ key }},
    {% endfor %}
    claim_count,
    {{ 'amount' if policies.claim_amount else 'NULL::DOUBLE AS amount' }},
    'used'::outcome AS outcome
FROM observations
WHERE claim_count > 0{{ ' AND amount > 0' if policies.claim_amount }}
