-- One row a run of days that a transaction keeps. A policy's time is cut wherever a row starts or ends, and each stretch
-- goes to the rows that cover it and are not cancelled there; under overlay, to the latest of them.
WITH cuts AS (
    SELECT policy_id, first_day AS day FROM transactions
    UNION
    SELECT policy_id, last_day + 1 FROM transactions
),

stretches AS (
    SELECT policy_id, day AS first_day, lead(day) OVER (PARTITION BY policy_id ORDER BY day) - 1 AS last_day
    FROM cuts
),

kept AS (
    SELECT cover.row_id, stretch.first_day, stretch.last_day
    FROM stretches AS stretch
    INNER JOIN transactions AS cover
        ON cover.policy_id = stretch.policy_id AND stretch.first_day BETWEEN cover.first_day AND cover.last_day
    ANTI JOIN cancellations AS taken
        ON taken.row_id = cover.row_id AND stretch.first_day BETWEEN taken.first_day AND taken.last_day
    WHERE NOT cover.cancels
    {% if policies.overlap == 'overlay' %}
    QUALIFY row_number() OVER (
        PARTITION BY stretch.policy_id, stretch.first_day ORDER BY cover.first_day DESC, cover.row_id DESC
    ) = 1
    {% endif %}
),

-- The last day less the days kept so far is the same throughout an unbroken run.
runs AS (
    SELECT *, last_day - sum(last_day - first_day + 1) OVER (PARTITION BY row_id ORDER BY first_day)::INTEGER AS run
    FROM kept
)

SELECT row_id, min(first_day) AS first_day, max(last_day) AS last_day
FROM runs
GROUP BY row_id, run
