{% from 'macros.sql' import whole_years %}
-- One row a policy row read, with its cover and every outcome but an overlap that is set aside.
WITH dated AS (
    SELECT
        * {% if ages %}REPLACE (
            {% for age in ages %}
            {{ whole_years(age.name, 'start_date' if dated else 'make_date(year, 1, 1)') }}::SMALLINT AS {{ age.name }},
            {% endfor %}
        ){% endif %},
        {% if dated %}
        coalesce(end_date - {{ 0 if policies.end_inclusive else 1 }}, DATE '9999-12-31') AS agreed_last_day,
        {% endif %}
    FROM policies_typed
),

blamed AS (
    SELECT
        * REPLACE (
            coalesce(unreadable_column, CASE
                WHEN false THEN NULL
                {% for age in ages %}
                WHEN {{ age.name }} NOT BETWEEN {{ age_range[0] }} AND {{ age_range[1] }} THEN {{ age.column if age.binding else 'NULL' }}
                {% endfor %}
                {% if policies.claim_amount %}
                -- Money on a row without claims would be in no model.
                WHEN claim_count = 0 AND amount > 0 THEN {{ amount_column }}
                {% endif %}
            END)::SMALLINT AS unreadable_column
        )
    FROM dated
),

judged AS (
    SELECT
        *,
        CASE
            WHEN NOT kept THEN 'filtered'::outcome
            WHEN unreadable_column IS NOT NULL THEN 'unreadable_value'::outcome
            WHEN missing_column IS NOT NULL THEN 'missing_value'::outcome
            {% if dated %}
            WHEN end_date < start_date THEN 'end_before_start'::outcome
            WHEN agreed_last_day < start_date THEN 'no_exposure'::outcome
            {% elif policies.exposure %}
            WHEN exposure::DECIMAL(38, 15) <= 0 THEN 'no_exposure'::outcome
            {% endif %}
        END AS fault
    FROM blamed
),

ended AS (
    SELECT
        *,
        {% if policies.overlap == 'supersede' %}
        least(agreed_last_day, lead(start_date) OVER (PARTITION BY policy_id, fault ORDER BY start_date, row_id) - 1)
            AS last_day,
        {% elif dated %}
        agreed_last_day AS last_day,
        {% endif %}
    FROM judged
)

SELECT
    row_id,
    policy_id,
    {% if dated %}
    start_date AS first_day,
    last_day,
    {% else %}
    {{ 'year' if policies.year else 'NULL::SMALLINT' }} AS year,
    {{ 'exposure' if policies.exposure else '1::DOUBLE' }} AS exposure,
    {% endif %}
    {% if policies.claim_count %}
    claim_count,
    {% endif %}
    {% if policies.claim_amount %}
    amount,
    {% endif %}
    {% if policies.premium and dated %}
    -- Open cover has no length to spread its premium over.
    CASE WHEN premium > 0 AND year(agreed_last_day) < 2999 AND agreed_last_day >= start_date
        THEN premium / (agreed_last_day - start_date + 1) END AS daily_premium,
    {% elif policies.premium %}
    CASE WHEN premium > 0 THEN premium END AS premium,
    {% endif %}
    {% for factor in factors %}
    {{ factor.name }},
    {% endfor %}
    {% if split %}
    -- Identical rows without an id are numbered, or they would all fall on one side.
    md5_number_lower({{ split.seed | literal }} || chr(31) ||
        {{ 'policy_id' if policies.id else 'all_values || chr(31) || row_number() OVER (PARTITION BY all_values)' }}
    ) % 1000000 < {{ (split.share * 1000000) | round }} AS held_out,
    {% endif %}
    coalesce(unreadable_column, missing_column) AS culprit,
    CASE
        WHEN fault IS NOT NULL THEN fault
        {% if dated %}
        WHEN start_date > DATE '{{ window.last_day }}'
            OR greatest(start_date, last_day) < DATE '{{ window.first_day }}' THEN 'outside_window'::outcome
        {% if whole_rows %}
        WHEN start_date < DATE '{{ window.first_day }}' OR last_day > DATE '{{ window.last_day }}'
            {% if drop_last_year %}
            OR start_date >= DATE '{{ window.last_day }}' + 1 - INTERVAL 1 YEAR
            {% endif %}
            THEN 'outside_window'::outcome
        {% endif %}
        WHEN last_day < start_date THEN 'overlap'::outcome
        {% elif policies.year %}
        WHEN year NOT BETWEEN {{ window.first_day.year }} AND {{ window.last_day.year }} THEN 'outside_window'::outcome
        {% endif %}
        ELSE 'used'::outcome
    END AS outcome
FROM ended
