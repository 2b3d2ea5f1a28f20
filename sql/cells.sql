{% from 'macros.sql' import exact_sum %}
-- One row a tariff cell and year. Every measure is a sum, so the cells of shares of the policy ids add up.
SELECT
    {% for key in keys %}
    {{ key }},
    {% endfor %}
    count(*)::INTEGER AS observations,
    -- Days or decimals, which add up exactly in any order.
    {{ 'sum(observations.earned)::BIGINT' if dated and not whole_rows else 'sum(observations.earned::DECIMAL(38, 15))' }} AS earned,
    sum(observations.earned * observations.earned)::DOUBLE AS squared_earned,
    {% if policies.premium %}
    coalesce({{ exact_sum('premium') }}, 0) AS premium,
    {% endif %}
FROM ({{ observations }}) AS observations
GROUP BY {{ keys | join(', ') }}
