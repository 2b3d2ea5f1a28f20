-- One row: the days of agreed cover that supersede leaves to no row.
SELECT sum(days_dropped) AS days_dropped
FROM policy_rows
