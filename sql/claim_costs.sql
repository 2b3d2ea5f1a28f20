-- One row a used claim, or a row's own claims: developed, trended, then capped. Without amounts each claim costs 1.
SELECT
    {% for key in keys if key != 'year' %}
    {{ key }},
    {% endfor %}
    year,
    policy_row,
    observation_exposure,
    loss_date,
    claim_count::DOUBLE AS claim_count,
    amount,
    coalesce(amount * CASE accident_year
        {% for year in window.years %}
        WHEN {{ year.year }} THEN {{ year.cost_factor | double }}
        {% endfor %}
        ELSE 1
    END, claim_count) AS cost,
    {% if large_loss %}
    least(cost, claim_count * {{ large_loss | double }}) AS capped_cost
    {% else %}
    cost AS capped_cost
    {% endif %}
FROM claim_matches
WHERE outcome = 'used'::outcome
