-- One row: how many rows are in force at the window's end and run past it.
SELECT count(*) AS "rows"
FROM policy_rows
WHERE outcome = 'outside_window'::outcome
    AND first_day <= DATE '{{ last_day }}' AND last_day > DATE '{{ last_day }}'
