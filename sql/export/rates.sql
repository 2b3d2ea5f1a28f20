{# One table for each factor and for the scale, with a row for each level. #}
{% for factor in rating.factors if not factor.numeric %}
rates_{{ rating.factors.index(factor) }} (level, {{ factor.multipliers | join(', ') }}{{ ', x, y' if factor.location }}) AS (VALUES
    {% for level in factor.levels %}
    {% set place = loop.index0 %}
    ({{ level | literal }}{% for values in factor.multipliers.values() %}, {{ values[place] | double }}{% endfor %}
        {%- for axis in ([factor.location.x, factor.location.y] if factor.location else []) %}, {{ 'NULL::DOUBLE' if axis[place] is none else axis[place] | double }}{% endfor %}){{ ',' if not loop.last }}
    {% endfor %}
),

{% endfor %}
{% if rating.scale %}
scale (level, relativity) AS (VALUES
    {% for level in rating.scale.levels %}
    ({{ level | literal }}, {{ rating.scale.relativities[loop.index0] | double }}){{ ',' if not loop.last }}
    {% endfor %}
),

{% endif %}
