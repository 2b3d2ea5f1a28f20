-- One row a sound row of a policy whose rows act on each other: one of them cancels, or under overlay two overlap.
WITH sound AS (
    SELECT row_id, policy_id, first_day, last_day, cancels
    FROM stated_rows
    WHERE (fault IS NULL AND last_day >= first_day)
        -- To cancel, a row needs no value but its id and dates.
        OR (cancels AND fault = 'missing_value'::outcome AND policy_id IS NOT NULL AND first_day IS NOT NULL)
        -- One of no days takes none, and is here to be warned of.
        OR (cancels AND fault IN ('no_exposure'::outcome, 'end_before_start'::outcome))
),

acting AS (
    SELECT policy_id
    FROM sound
    {% if policies.overlap == 'overlay' %}
    QUALIFY cancels OR first_day <= max(last_day) OVER (
        PARTITION BY policy_id ORDER BY first_day, row_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
    {% else %}
    WHERE cancels
    {% endif %}
)

FROM sound
SEMI JOIN acting USING (policy_id)
