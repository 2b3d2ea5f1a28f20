-- One row a row that cancels and a row that it takes days from: one that starts before it, so a reinstatement stands.
-- Where there is none, it cancels from the first day, and takes from the rows above it that start on that day.
SELECT
    cancelling.row_id AS cancelling_row,
    cover.row_id,
    cancelling.first_day,
    cancelling.last_day
FROM transactions AS cancelling
INNER JOIN transactions AS cover
    ON cover.policy_id = cancelling.policy_id
    AND cover.last_day >= cancelling.first_day
    AND (cover.first_day, cover.row_id) < (cancelling.first_day, cancelling.row_id)
WHERE cancelling.cancels AND NOT cover.cancels AND cancelling.last_day >= cancelling.first_day
QUALIFY cover.first_day < cancelling.first_day OR NOT bool_or(
    cover.first_day < cancelling.first_day
    -- Last year's term may end on the day that the cancelled renewal starts.
    AND (cover.last_day > cancelling.first_day OR cover.last_day = cancelling.last_day)
) OVER (PARTITION BY cancelling.row_id)
