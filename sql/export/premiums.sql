{% from 'export/macros.sql' import factor_level %}
{# From `levels` to the risk premiums. #}
{% set names = parts | map(attribute='name') | list %}
rated AS (
    SELECT
        {% for kind, step in bases.items() %}
        if(is_possible, {{ rating.premium[step] | double if step in rating.premium else 'NULL::DOUBLE' }}, NULL)
            {% for factor in rating.factors if kind in factor.multipliers %}
            {% set rate = 'rates_%d.%s' % (rating.factors.index(factor), kind) %}
            {% if factor.powers %}
            * if(value_{{ names.index(factor.name) }} > 0, pow(value_{{ names.index(factor.name) }}, {{ factor.powers[kind] | double }}), NULL)
            {% elif factor.numeric %}
            * pow({{ factor.multipliers[kind][0] | double }}, value_{{ names.index(factor.name) }})
            {% elif factor.open %}
            * coalesce({{ rate }}, {{ 'suggested_%d.%s, ' % (rating.factors.index(factor), kind) if factor.location }}{{ factor.unseen_multiplier(kind) | double }})
            {% else %}
            * {{ rate }}
            {% endif %}
            {% endfor %}
            AS {{ 'risk_premium' if kind == 'relativity' else kind }},
        {% endfor %}
        {% if open_factors %}
        nullif(concat_ws(', '{% for factor in open_factors %}, if(rates_{{ rating.factors.index(factor) }}.level IS NULL, {{ factor.name | literal }}, NULL){% endfor %}), '') AS unseen,
        {% endif %}
        {{ 'scale.relativity' if rating.scale else '1' }} AS level_relativity,
        levels."#row"
    FROM levels
    {% for factor in rating.factors if not factor.numeric %}
    LEFT JOIN rates_{{ rating.factors.index(factor) }} ON rates_{{ rating.factors.index(factor) }}.level = {{ factor_level(factor, names) }}
    {% endfor %}
    {% for number in coordinates %}
    LEFT JOIN suggested_{{ number }} ON suggested_{{ number }}."#row" = levels."#row"
    {% endfor %}
    {% if rating.scale %}
    LEFT JOIN scale ON scale.level = scale_level
    {% endif %}
),
