{% from 'macros.sql' import joined_on %}
{% set policy = 'policy_id' if policies.id else 'policy_row' %}
-- One row a number of claims and a narrow band of fitted claims: how many policies are there, and their fitted total.
-- Fitted claims are summed as whole multiples of 1e-12, so that the order of the rows does not matter.
WITH fitted AS (
    SELECT
        {{ 'policy_id' if policies.id else 'row_id' }} AS policy,
        sum((0
            {% for frequency in frequencies %}
            + if({{ frequency.cover }}, modelled_exposure * {{ (frequency.base * 1e12) | double }}{% for place in frequency.places %} * by_level_{{ place }}.value{% endfor %}, 0)
            {% endfor %}
        )::BIGINT)::DOUBLE / 1e12 AS expected
    FROM observations
    {% for columns in terms %}
    {{ joined_on('by_level_%d' % loop.index0, columns) }}
    {% endfor %}
    WHERE {{ frequencies | map(attribute='cover') | join(' OR ') }}
    GROUP BY policy
),

claimed AS (
    SELECT {{ policy }} AS policy, sum(claim_count)::BIGINT AS claims
    FROM claim_matches
    WHERE outcome = 'used'::outcome{{ ' AND peril IN (%s)' % frequencies | map(attribute='peril') | join(', ') if perils }}
    GROUP BY policy
)

SELECT
    coalesce(claims, 0) AS claims,
    round(ln(greatest(expected, 1e-12)) * {{ bands_per_unit }})::INTEGER AS band,
    count(*) AS policies,
    sum(greatest(expected, 1e-12)::DECIMAL(38, 15)) AS expected
FROM fitted
LEFT JOIN claimed USING (policy)
GROUP BY coalesce(claims, 0), band
