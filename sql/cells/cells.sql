{% from 'macros.sql' import exact_sum %}
-- One row a tariff cell. Every measure is a sum, so the cells of shares of the policy ids add up.
-- What is earned is in whole days or in decimals, which add up exactly in any order.
SELECT
    {% for key in keys %}
    {{ key }},
    {% endfor %}
    count(*)::INTEGER AS observations,
    {% if 'year' in keys %}
    {{ 'sum(earned)::BIGINT' if splits_rows else 'sum(earned::DECIMAL(38, 15))' }} AS earned_in_all,
    {% else %}
    {% for year in years %}
    sum((earned * (year = {{ year.year }})::INTEGER)::DOUBLE) AS earned_in_{{ year.year }},
    {% endfor %}
    {% endif %}
    {% if adjusts_later and 'year' not in keys %}
    {% for year in years %}
    sum(modelled_exposure * modelled_exposure * (year = {{ year.year }})::INTEGER) AS squared_in_{{ year.year }},
    {% endfor %}
    {% else %}
    sum(modelled_exposure * modelled_exposure) AS squared_exposure,
    {% endif %}
    {% if policies.premium %}
    coalesce({{ exact_sum('premium_charged') }}, 0) AS premium,
    coalesce({{ exact_sum('if(year = %d, premium_charged, 0)' % last_day.year) }}, 0) AS last_premium,
    {% endif %}
FROM observations
GROUP BY {{ keys | join(', ') or '()' }}
HAVING count(*) > 0
{{ 'ORDER BY ' ~ keys | join(', ') if keys }}
