-- One row a claim and a day on which something was booked to it, with its total so far.
SELECT
    claim,
    {{ 'peril' if perils else '0' }} AS peril,
    as_of,
    loss_date,
    year,
    sum(sum(coalesce(amount, 1)::DECIMAL(38, 15))) OVER (PARTITION BY claim ORDER BY as_of) AS total
FROM claim_entries
WHERE is_known AND kept{{ ' AND peril IS NOT NULL' if perils }}
GROUP BY claim, {{ 'peril, ' if perils }}as_of, loss_date, year
