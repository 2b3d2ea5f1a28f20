{# A peril's risk premiums, for the risks in `numbered`. #}
{% include 'export/rates.sql' %}
{% include 'export/levels.sql' %}
{% include 'export/new_places.sql' %}
{% include 'export/premiums.sql' %}

of_peril AS (FROM rated)
FROM of_peril
