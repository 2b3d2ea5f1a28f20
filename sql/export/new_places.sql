{% from 'export/macros.sql' import factor_level %}
{# For each located factor, what the nearest places suggest for a risk at one that the tariff lacks. #}
{% for number in coordinates %}
{% set factor = rating.factors[number] %}
distances_{{ number }} AS (
    SELECT
        "#row",
        known.*,
        pow((x - x_{{ number }}) * {{ factor.location.aspect | double }}, 2) + pow(y - y_{{ number }}, 2) AS squared,
        row_number() OVER (PARTITION BY "#row" ORDER BY squared) AS nearness
    FROM levels
    ANTI JOIN rates_{{ number }} AS own ON own.level = {{ factor_level(factor, parts | map(attribute='name') | list) }}
    CROSS JOIN rates_{{ number }} AS known
    WHERE squared IS NOT NULL
),
weights_{{ number }} AS (
    SELECT
        *,
        max(squared) FILTER (nearness <= {{ places.NEIGHBOURS }}) OVER (PARTITION BY "#row") AS reach,
        greatest({{ places.REACH | double }} * reach + {{ places.LEAST_REACH | double }} - squared, 0) AS weight
    FROM distances_{{ number }}
),
suggested_{{ number }} AS (
    SELECT "#row"{% for kind in factor.multipliers if kind in bases %}, exp(sum(weight * ln({{ kind }})) / sum(weight)) AS {{ kind }}{% endfor %}

    FROM weights_{{ number }}
    GROUP BY "#row"
),
{% endfor %}
