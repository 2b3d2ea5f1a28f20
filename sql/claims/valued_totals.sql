-- One row a claim, a peril and a day on which the claim was valued, with its total then. It happened when its latest
-- valuation says. A row that is filtered, or of another peril, adds nothing, so a claim can fall back to 0.
WITH stated AS (
    SELECT
        claim_id,
        policy_id,
        as_of,
        perils.number AS peril,
        max(loss_date) AS loss_date,
        max(year) AS year,
        sum(if(kept{{ ' AND peril = perils.number' if perils }}, coalesce(amount, 1), 0)::DECIMAL(38, 15)) AS total
    FROM claim_entries
    CROSS JOIN range({{ perils | length or 1 }}) AS perils (number)
    WHERE is_known
    GROUP BY claim_id, policy_id, as_of, perils.number
)

SELECT
    (claim_id, policy_id) AS claim,
    peril,
    as_of,
    first(loss_date) OVER latest_first AS loss_date,
    first(year) OVER latest_first AS year,
    total
FROM stated
WINDOW latest_first AS (PARTITION BY claim_id, policy_id, peril ORDER BY as_of DESC)
