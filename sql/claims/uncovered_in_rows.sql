-- One row a used policy row's claims of a peril that it did not buy, in the columns of cells/set_aside.sql.
SELECT
    policy_row AS row_id,
    outcome::VARCHAR AS reason,
    replace(policy_id, chr(31), ' / ') AS policy,
    {{ count_columns }}[peril + 1]::SMALLINT AS culprit,
    claim_count::VARCHAR AS value,
    amount,
    false AS is_harmless
FROM claim_matches
WHERE outcome = 'outside_cover'::outcome
ORDER BY ALL
