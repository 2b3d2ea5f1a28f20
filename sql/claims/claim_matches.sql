{% from 'macros.sql' import buys_its_peril %}
-- One row a claim in the window, with its outcome and the observation that it belongs to.
WITH policies AS (
    SELECT
        policy_id,
        {{ 'peril,' if perils }}
        count(*) FILTER (
            outcome IN ('used'::outcome, 'outside_window'::outcome){{ ' AND ' ~ buys_its_peril(perils) if perils }}
        ) AS sound_rows
    FROM claimed_rows{{ ' CROSS JOIN range(%d) AS perils (peril)' % perils | length if perils }}
    GROUP BY ALL
),

covering AS (
    SELECT
        claim,
        count(*) AS candidates,
        any_value(observations.row_id) AS policy_row,
        any_value(from_day) AS from_day,
        any_value(observations.year) AS observation_year,
        any_value(modelled_exposure) AS observation_exposure,
        {% for key in keys if key != 'year' %}
        any_value({{ key }}) AS {{ key }},
        {% endfor %}
    FROM claim_totals
    INNER JOIN {{ observations }} AS observations
        ON observations.policy_id = claim_totals.policy_id
        {% if timed %}
        AND observations.year = claim_totals.year
        {% endif %}
        {% if policies.start and claims.date %}
        AND loss_date BETWEEN from_day AND to_day
        {% endif %}
    {% if perils %}
    WHERE {{ buys_its_peril(perils) }}
    {% endif %}
    GROUP BY claim
)

SELECT
    claim,
    policy_id,
    {{ 'claim_totals.peril,' if perils }}
    policy_row,
    from_day,
    observation_year AS year,
    coalesce(claim_totals.year, observation_year) AS accident_year,
    loss_date,
    observation_exposure,
    {% for key in keys if key != 'year' %}
    {{ key }},
    {% endfor %}
    1 AS claim_count,
    amount,
    CASE
        WHEN amount <= 0 THEN 'not_positive'::outcome
        WHEN sound_rows IS NULL THEN 'unknown_policy'::outcome
        WHEN candidates IS NULL THEN 'outside_cover'::outcome
        -- A claim with no year may as well belong to a row outside the window.
        WHEN {{ 'candidates' if timed else 'sound_rows' }} > 1 THEN 'ambiguous_policy'::outcome
        ELSE 'used'::outcome
    END AS outcome
FROM claim_totals
LEFT JOIN policies USING (policy_id{{ ', peril' if perils }})
LEFT JOIN covering USING (claim)
