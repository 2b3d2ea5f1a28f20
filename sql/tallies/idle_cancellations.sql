-- One row: how many rows in the window cancel, and find no cover to take.
SELECT count(*) AS idle_cancellations
FROM transactions
ANTI JOIN cancellations ON cancellations.cancelling_row = transactions.row_id
WHERE cancels AND first_day <= DATE '{{ last_day }}' AND last_day >= DATE '{{ first_day }}'
