-- One row a used claim, or a row's own claims, with the keys of its cell.
SELECT
    {% for key in keys if key != 'year' %}
    {{ key }},
    {% endfor %}
    {{ 'peril,' if perils }}
    year,
    accident_year,
    policy_row,
    from_day,
    observation_exposure,
    loss_date,
    claim_count::DOUBLE AS claim_count,
    amount
FROM claim_matches
WHERE outcome = 'used'::outcome
