-- One row an observation: a used policy row, or one of its terms, in one calendar year, with the keys of its cell.
-- Its exposure is earned / unit.
SELECT
    earning.*{% if ages %} REPLACE ({% for age in ages %}{{ age.name }}_ages.code AS {{ age.name }}{{ ', ' if not loop.last }}{% endfor %}){% endif %},
    earned / unit
        {% for year in years if year.count_factor != 1 %}
        / if(year = {{ year.year }}, {{ year.count_factor | double }}, 1)
        {% endfor %}
        AS modelled_exposure,
    {% if policies.premium %}
    CASE WHEN premium > 0 THEN premium END AS premium_charged,
    round(ln(premium_charged * unit / earned) / {{ charged_step }})::SMALLINT AS charged,
    {% endif %}
FROM {{ rows }} AS earning
{% for age in ages %}
-- An age out of range has no place in the table, and so no level.
LEFT JOIN {{ age.name }}_ages ON {{ age.name }}_ages.age IS NOT DISTINCT FROM earning.{{ age.name }}
{% endfor %}
