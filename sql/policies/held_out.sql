-- One row a policy row read, whether its policy is held out for validation, and its fold.
-- Identical rows without an id are numbered, or they would all fall on one side.
{% set policy = 'policy_id' if policies.id else 'all_values || chr(31) || row_number() OVER (PARTITION BY all_values)' %}
SELECT
    *,
    md5_number_lower({{ split.seed | literal }} || chr(31) || {{ policy }}) AS lot,
    lot % 1000000 < {{ (split.share * 1000000) | round }} AS held_out,
    (lot % {{ split.folds or 1 }} + 1)::TINYINT AS fold
FROM {{ rows }}
