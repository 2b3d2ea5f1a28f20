{# The risks that buy a peril. #}
WITH numbered AS (FROM all_risks),
{% include 'export/levels.sql' %}

bought AS (SELECT "#row" FROM levels WHERE level_0 = 'true')
FROM all_risks SEMI JOIN bought USING ("#row")
