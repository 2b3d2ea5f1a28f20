-- The tariff {{ version }} as one DuckDB query: one row a row of the table `risks`, with its premiums.
-- Ages are taken on quote_date. A level that a peril bought does not know gives a NULL premium{{ ', or is named in `unseen`' if 'unseen' in outputs }}.
-- Read a CSV as text, with read_csv('risks.csv', all_varchar = true), or 1.10 would become 1.1 and yes would become true.
WITH settings AS (SELECT DATE '{{ rating.effective }}' AS quote_date),

all_risks AS MATERIALIZED (SELECT row_number() OVER () AS "#row", * FROM risks),

{% for peril in perils %}
-- The peril {{ peril.name }}.
peril_{{ loop.index0 }} AS (
WITH numbered AS MATERIALIZED ({{ peril.risks }}),

{{ peril.rated }}
),

{% endfor %}
{% macro over_perils(value) %}0{% for peril in perils %} + if(peril_{{ loop.index0 }}."#row" IS NULL, 0, {{ value.replace('@', 'peril_%d.' % loop.index0).replace('balance', peril.balance | double) }}){% endfor %}{% endmacro %}
rated AS (
    SELECT
        {% for peril in perils %}
        if(peril_{{ loop.index0 }}."#row" IS NULL, 0, peril_{{ loop.index0 }}.risk_premium) AS {{ ('risk_premium_' ~ peril.name) | identifier }},
        {% endfor %}
        {{ over_perils('@frequency') }} AS frequency,
        ({{ over_perils('@frequency * @severity') }}) / nullif({{ over_perils('@frequency') }}, 0) AS severity,
        {{ over_perils('@risk_premium') }} AS risk_premium,
        {{ over_perils('@risk_premium * @level_relativity * balance') }} AS on_the_scale,
        {% if 'unseen' in outputs %}
        nullif(concat_ws('; '{% for peril in perils %}{% if peril.flags_unseen %}, {{ (peril.name ~ ': ') | literal }} || peril_{{ loop.index0 }}.unseen{% endif %}{% endfor %}), '') AS unseen,
        {% endif %}
        all_risks."#row"
    FROM all_risks
    {% for peril in perils %}
    LEFT JOIN peril_{{ loop.index0 }} ON peril_{{ loop.index0 }}."#row" = all_risks."#row"
    {% endfor %}
),

{% include 'export/gross.sql' %}
