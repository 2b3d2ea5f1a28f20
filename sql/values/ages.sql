{% from 'macros.sql' import whole_years %}
-- One row a birth date, in the order given, with the age in whole years on a day.
SELECT {{ whole_years('born', "DATE '%s'" % day) }} AS age
FROM births
