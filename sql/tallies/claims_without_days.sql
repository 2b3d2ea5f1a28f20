-- One row: how many rows have claims of their own, and keep no day of cover.
SELECT count(*) AS claims_without_days
FROM transacted_cover
WHERE fault = 'overlap'::outcome
