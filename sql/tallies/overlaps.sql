-- One row: how many rows overlap only by starting on the last day of the row before.
SELECT count(*) FILTER (is_by_one_day) AS renewals_on_expiry
FROM overlapping
