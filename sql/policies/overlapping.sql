{% set bits = (last_day - first_day).days.bit_length() %}
{% set policy_hash = 'hash(policy_id) >> %d' % (2 * bits) %}
-- One row a policy row whose cover starts on or before the last day of an earlier row of its policy.
-- Sorting every row by its id is slow. So each is first packed into one number, of the id's hash and its first and
-- last day in the window: where any two rows of a policy overlap, two neighbours among those numbers do.
WITH packed AS (
    SELECT
        ({{ policy_hash }}) * {{ 4 ** bits }}::UBIGINT + (
            (greatest(first_day, DATE '{{ first_day }}') - DATE '{{ first_day }}') * {{ 2 ** bits }}
            + (least(last_day, DATE '{{ last_day }}') - DATE '{{ first_day }}')
        )::UBIGINT AS cover
    FROM {{ rows }}
    WHERE outcome = 'used'::outcome AND first_day <= DATE '{{ last_day }}' AND last_day >= DATE '{{ first_day }}'
),

neighbours AS (SELECT cover, lag(cover) OVER (ORDER BY cover) AS earlier FROM packed),

suspects AS (
    SELECT cover >> {{ 2 * bits }} AS policy_hash
    FROM neighbours
    WHERE cover >> {{ 2 * bits }} = earlier >> {{ 2 * bits }}
        AND (cover >> {{ bits }}) & {{ 2 ** bits - 1 }} <= earlier & {{ 2 ** bits - 1 }}
)

SELECT row_id, first_day = max(last_day) OVER earlier_rows AS is_by_one_day
FROM {{ rows }}
WHERE outcome = 'used'::outcome AND {{ policy_hash }} IN (SELECT policy_hash FROM suspects)
WINDOW earlier_rows AS (
    PARTITION BY policy_id ORDER BY first_day, row_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
)
QUALIFY first_day <= max(last_day) OVER earlier_rows
