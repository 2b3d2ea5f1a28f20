-- One row a policy row read, with its outcome.
SELECT
    * {% if has_overlaps %}REPLACE (
        CASE WHEN row_id IN (SELECT row_id FROM overlapping) THEN 'overlap'::outcome ELSE outcome END AS outcome
    ){% endif %}

FROM policy_cover
