-- One row a policy row read, with its outcome. Those that overlap an earlier row are set aside.
SELECT
    * REPLACE (CASE WHEN row_id IN (SELECT row_id FROM overlapping) THEN 'overlap'::outcome ELSE outcome END AS outcome)
FROM policy_cover
