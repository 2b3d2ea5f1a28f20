-- One row an observation and a peril of which it carries claims, in the columns of claim_matches.
{% for peril in perils %}
{% set count = 'claim_count_%d' % peril.number %}
{% set amount = 'amount_%d' % peril.number if amounts_in_rows else 'NULL::DOUBLE' %}
{{ 'UNION ALL' if not loop.first }}
SELECT
    {{ peril.number }}::TINYINT AS peril,
    policy_id,
    row_id AS policy_row,
    from_day,
    year,
    year AS accident_year,
    NULL::DATE AS loss_date,
    modelled_exposure AS observation_exposure,
    {% for key in keys if key != 'year' %}
    {{ key }},
    {% endfor %}
    {{ count }} AS claim_count,
    {{ amount }} AS amount,
    CASE
        WHEN NOT {{ peril.cover }} THEN 'outside_cover'::outcome
        WHEN {{ amount }} <= 0 THEN 'not_positive'::outcome
        ELSE 'used'::outcome
    END AS outcome
FROM observations
WHERE {{ count }} > 0 OR {{ amount }} < 0
{% endfor %}
