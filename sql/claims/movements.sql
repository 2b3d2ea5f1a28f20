{% macro day_in_year(day) %}(month({{ day }}) * 100 + day({{ day }})){% endmacro %}
{# The last day of February stands for that of any year. #}
{% macro up_to(day) %}{{ 229 if day.month == 2 and day.day >= 28 else day.month * 100 + day.day }}{% endmacro %}
-- One row a peril, an accident year and the year of an anniversary of the valuation day: by how much the amount and the
-- number of the claims with a positive total have moved since the anniversary before.
WITH moved AS (
    SELECT
        *,
        -- Payments and recoveries that cancel on paper leave a trace.
        if(total > 1e-9, total, 0) AS counted,
        lag(counted, 1, 0) OVER (PARTITION BY claim, peril ORDER BY as_of) AS counted_before
    FROM claim_history
)

SELECT
    peril::TINYINT AS peril,
    year AS accident_year,
    coalesce({{ day_in_year('loss_date') }} <= {{ up_to(last_day) }}, true) AS is_by_cutoff,
    year(as_of) + ({{ day_in_year('as_of') }} > {{ up_to(valuation_day) }})::INTEGER AS valuation_year,
    sum(counted - counted_before) AS amount,
    sum((counted > 0)::INTEGER - (counted_before > 0)::INTEGER)::BIGINT AS "count",
    count(*) AS entries,
    min(as_of) AS first_entry,
    max(as_of) AS last_entry,
    min(coalesce(loss_date, make_date(year, 1, 1))) AS first_loss
FROM moved
WHERE year <= {{ last_day.year }} AND coalesce(loss_date <= DATE '{{ last_day }}', true)
GROUP BY ALL
