-- One row a row that states the years it earned, after those of negative exposure have been netted against the rest of
-- their policy, year and levels. Rows without claims give way first, and the claims of those that go pass to one that stays.
{% set fellows = (['policy_id', 'year'] + factors) | join(', ') %}
{# The row's own claims, and any peril's. #}
{% set claims = [('claim_count', 'amount')] + claim_columns %}
WITH sound AS (
    SELECT
        row_id,
        {{ fellows }},
        exposure::DECIMAL(38, 15) AS years,
        {% for count, amount in claims %}
        {{ count }},
        {{ amount or 'NULL' }}::DECIMAL(38, 15) AS amount_of_{{ count }},
        {% endfor %}
    FROM {{ rows }}
    WHERE fault IS NULL AND exposure::DECIMAL(38, 15) <> 0
    QUALIFY min(exposure) OVER (PARTITION BY {{ fellows }}) < 0
),

taken AS (
    SELECT
        *,
        least(sum(greatest(years, 0)) OVER fellows, sum(greatest(-years, 0)) OVER fellows) AS netted,
        sum(abs(years)) OVER (
            PARTITION BY {{ fellows }}, years < 0
            ORDER BY abs(coalesce(claim_count, 0)), abs(years), amount_of_claim_count, row_id ROWS UNBOUNDED PRECEDING
        ) AS so_far,
        -- Thirds of a year that cancel on paper leave a trace.
        if(so_far - netted < 1e-9, 0, least(abs(years), so_far - netted)) AS years_left
    FROM sound
    WINDOW fellows AS (PARTITION BY {{ fellows }})
),

passed AS (
    SELECT
        *,
        {% for count, _ in claims %}
        coalesce(sum({{ count }}) FILTER (years_left = 0) OVER fellows, 0) AS {{ count }}_passed,
        coalesce(sum(amount_of_{{ count }}) FILTER (years_left = 0) OVER fellows, 0) AS amount_of_{{ count }}_passed,
        {% endfor %}
        years_left > 0 AND years > 0 AND so_far = max(so_far) FILTER (years > 0) OVER fellows AS is_heir
    FROM taken
    WINDOW fellows AS (PARTITION BY {{ fellows }})
),

netting AS (
    SELECT
        *,
        -- Claims with no row to go to, or more reversed than there are, stay with their rows, which are set aside.
        {% for count, _ in claims %}
        (({{ count }}_passed = 0 AND amount_of_{{ count }}_passed = 0) OR coalesce(bool_or(is_heir AND (
            {{ count }} + {{ count }}_passed > 0
            OR ({{ count }} + {{ count }}_passed = 0 AND coalesce(amount_of_{{ count }}, 0) + amount_of_{{ count }}_passed <= 0)
        )) OVER (PARTITION BY {{ fellows }}), false)) {{ 'AS can_pass' if loop.last else 'AND' }}
        {% endfor %}
    FROM passed
)

SELECT
    stated.* REPLACE (
        if(years > 0 AND years_left > 0, years_left::DOUBLE, stated.exposure) AS exposure,
        {% if policies.premium %}
        -- A premium is for all the years that its row states.
        if(years > 0 AND years_left > 0, stated.premium * (years_left / years)::DOUBLE, stated.premium) AS premium,
        {% endif %}
        {% for count, amount in claims %}
        if(is_heir AND can_pass, stated.{{ count }} + {{ count }}_passed, stated.{{ count }})::INTEGER AS {{ count }},
        {% if amount %}
        CASE
            WHEN is_heir AND can_pass THEN (amount_of_{{ count }} + amount_of_{{ count }}_passed)::DOUBLE
            WHEN years_left = 0 AND can_pass THEN 0 * stated.{{ amount }}
            ELSE stated.{{ amount }}
        END AS {{ amount }},
        {% endif %}
        {% endfor %}
        CASE
            WHEN years_left IS NULL OR years_left > 0 THEN fault
            WHEN can_pass OR (stated.claim_count = 0 AND coalesce(stated.amount, 0) = 0) THEN 'reversed'::outcome
            ELSE 'no_exposure'::outcome
        END AS fault
    )
FROM {{ rows }} AS stated
LEFT JOIN netting USING (row_id)
