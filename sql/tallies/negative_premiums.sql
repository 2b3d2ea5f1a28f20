-- One row: how many used rows return premium, and so may be cancellations.
SELECT count(*) AS negative_premiums
FROM policy_rows
WHERE outcome = 'used'::outcome AND {{ 'daily_premium' if policies.start else 'premium' }} < 0
