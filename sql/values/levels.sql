{% from 'macros.sql' import level_of %}
-- One row a value of a factor, in the order given, with its band or group.
SELECT {{ level_of('value', rule, missing_level) }} AS level
FROM factor_values
