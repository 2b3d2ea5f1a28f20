{% from 'macros.sql' import if_needed, whole_years %}
-- One row a policy row read, with its ages, and the fault that it has in a value of its own.
WITH aged AS (
    SELECT
        *,
        {% for age in ages %}
        {{ whole_years(age.name, 'start_date' if policies.start else 'make_date(year, 1, 1)') }}::SMALLINT AS {{ age.name }}_age,
        {% endfor %}
    FROM {{ rows }}
),

blamed AS (
    SELECT
        * REPLACE (
            {% for age in ages %}
            {{ age.name }}_age AS {{ age.name }},
            {% endfor %}
            coalesce(unreadable_column, CASE
                {% for age in ages if age.binding %}
                WHEN {{ age.name }}_age NOT BETWEEN {{ age_range[0] }} AND {{ age_range[1] }}{{ if_needed(age) }} THEN {{ age.column }}
                {% endfor %}
                -- Money on a row without claims would be in no model.
                WHEN claim_count = 0 AND amount > 0 THEN {{ amount_column }}
                -- Only a row that takes exposure back may take claims back.
                WHEN claim_count < 0 AND exposure >= 0 THEN {{ count_column }}
            END)::SMALLINT AS unreadable_column,
            {% if policies.claim_amount %}
            -- An empty amount beside a count of 0 is 0.
            coalesce(amount, if(claim_count = 0, 0, NULL)) AS amount,
            coalesce(missing_column, if(amount IS NULL AND claim_count <> 0, {{ amount_column }}, NULL)) AS missing_column,
            {% endif %}
        )
    FROM aged
)

SELECT
    *,
    coalesce(unreadable_column, missing_column) AS culprit,
    CASE
        WHEN NOT kept THEN 'filtered'::outcome
        WHEN unreadable_column IS NOT NULL THEN 'unreadable_value'::outcome
        WHEN missing_column IS NOT NULL THEN 'missing_value'::outcome
    END AS fault
FROM blamed
