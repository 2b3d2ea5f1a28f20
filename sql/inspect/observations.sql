{% from 'macros.sql' import exact_sum, joined_on %}
-- One row an observation: where its row stands, its levels as modelled, and its experience.
-- Without amounts each claim costs 1.
WITH claimed AS (
    SELECT
        policy_row AS row_id,
        from_day,
        sum(claim_count)::BIGINT AS claims,
        {{ exact_sum('coalesce(amount * coalesce(cost_factor, 1), claim_count)') }} AS cost
    FROM claim_matches
    LEFT JOIN cost_factors USING (accident_year)
    WHERE outcome = 'used'::outcome{{ ' AND peril = %d' % peril.number if peril }}
    GROUP BY policy_row, from_day
)

SELECT
    {{ peril.name | literal ~ ' AS peril,' if peril }}
    files.file,
    {{ 'observations.row_id & %d' % (2 ** line_bits - 1) if has_lines else 'NULL::BIGINT' }} AS line,
    replace(policy_id, chr(31), ' / ') AS policy,
    observations.year,
    {% for name in levels %}
    by_level_{{ loop.index0 }}.value AS {{ name | identifier }},
    {% endfor %}
    earned / unit AS exposure,
    coalesce(claimed.claims, 0) AS claims,
    coalesce(claimed.cost, 0) AS cost
FROM observations
INNER JOIN files ON files.number = observations.row_id >> {{ line_bits }}
LEFT JOIN claimed ON claimed.row_id = observations.row_id AND claimed.from_day IS NOT DISTINCT FROM observations.from_day
{% for columns in levels.values() %}
{{ joined_on('by_level_%d' % loop.index0, columns) }}
{% endfor %}
WHERE {{ peril.cover if peril else 'true' }}
ORDER BY observations.row_id, observations.from_day
