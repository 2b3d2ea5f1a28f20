-- One row: how many rows cancel a single day of cover that goes on after it.
SELECT count(DISTINCT cancelling_row) AS one_day_cancellations
FROM cancellations
INNER JOIN transactions AS cover USING (row_id)
WHERE cancellations.first_day = cancellations.last_day AND cover.last_day > cancellations.last_day
