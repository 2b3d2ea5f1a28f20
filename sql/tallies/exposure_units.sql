-- One row: how the used rows' exposures compare with a full year in other units.
SELECT
    {% for unit, (least, most) in full_years.items() %}
    count(*) FILTER (exposure BETWEEN {{ least }} AND {{ most }}) AS full_year_in_{{ unit }},
    count(*) FILTER (exposure > {{ most }}) AS over_a_year_in_{{ unit }},
    {% endfor %}
FROM policy_rows
WHERE outcome = 'used'::outcome
