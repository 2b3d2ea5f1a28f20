-- The tariff {{ version }} as one DuckDB query: one row a row of the table `risks`, with its premiums.
-- Ages are taken on quote_date. A level that the tariff does not know gives a NULL premium{{ ', or is named in `unseen`' if open_factors }}.
-- Read a CSV as text, with read_csv('risks.csv', all_varchar = true), or 1.10 would become 1.1 and yes would become true.
WITH settings AS (SELECT DATE '{{ rating.effective }}' AS quote_date),

numbered AS MATERIALIZED (SELECT row_number() OVER () AS "#row", * FROM risks),

{% include 'export/rates.sql' %}
{% include 'export/levels.sql' %}
{% include 'export/new_places.sql' %}
{% include 'export/premiums.sql' %}

{% include 'export/gross.sql' %}
