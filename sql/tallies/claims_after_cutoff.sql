-- One row: how many claim rows are dated after the cutoff, in its year.
SELECT count(*) AS claims_after_cutoff
FROM claim_entries
WHERE outcome = 'outside_window'::outcome AND loss_date > DATE '{{ last_day }}' AND year = {{ last_day.year }}
