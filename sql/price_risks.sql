{% from 'macros.sql' import level_of, whole_years %}
{% macro text_of(column) -%}
CASE WHEN trim({{ column }}::VARCHAR) NOT IN (''{% for text in rating.missing %}, {{ text | literal }}{% endfor %}) THEN CASE
            WHEN typeof({{ column }}) IN ('FLOAT', 'DOUBLE') OR typeof({{ column }}) LIKE 'DECIMAL%'
                THEN regexp_replace({{ column }}::VARCHAR, '\.0*$|(\.[0-9]*[1-9])0+$', '\1')
            ELSE nfc_normalize(trim({{ column }}::VARCHAR))
        END END
{%- endmacro %}
{% macro pooled(level, thin) -%}
{% if thin %}CASE WHEN {{ level }} IN ({{ thin | map('literal') | join(', ') }}) THEN {{ other_level | literal }} ELSE {{ level }} END{% else %}{{ level }}{% endif %}
{%- endmacro %}
-- The tariff {{ version }} as one DuckDB query: one row a row of the table `risks`, with its premiums.
-- Ages are taken on quote_date. A level that the tariff does not know gives a NULL premium.
WITH settings AS (SELECT DATE '{{ rating.effective }}' AS quote_date),

numbered AS MATERIALIZED (SELECT row_number() OVER () AS "#row", * FROM risks),

{% for factor in rating.factors if not factor.numeric %}
rates_{{ rating.factors.index(factor) }} (level, {{ factor.multipliers | join(', ') }}) AS (VALUES
    {% for level in factor.levels %}
    {% set place = loop.index0 %}
    ({{ level | literal }}{% for values in factor.multipliers.values() %}, {{ values[place] | double }}{% endfor %}){{ ',' if not loop.last }}
    {% endfor %}
),

{% endfor %}
{% if rating.scale %}
scale (level, relativity) AS (VALUES
    {% for level in rating.scale.levels %}
    ({{ level | literal }}, {{ rating.scale.relativities[loop.index0] | double }}){{ ',' if not loop.last }}
    {% endfor %}
),

-- The column of levels may be absent, and a risk without one enters at the entry level.
scale_columns AS (
    SELECT * FROM numbered
    UNION ALL BY NAME
    SELECT {% for column in rating.scale.columns %}NULL AS {{ column | identifier }}{{ ', ' if not loop.last }}{% endfor %} WHERE false
),

{% endif %}
read_values AS (
    SELECT
        {% for part in parts %}
        {% set text = text_of(part.rule.column | identifier) %}
        {% if part.rule.age %}
        ({{ text }})::DATE AS born_{{ loop.index0 }},
        {{ whole_years('born_%d' % loop.index0, 'quote_date') }} AS value_{{ loop.index0 }},
        {% else %}
        ({{ text }}){{ '::DOUBLE' if part.rule.kind == 'number' }} AS value_{{ loop.index0 }},
        {% endif %}
        {% endfor %}
        {% if rating.scale %}
        coalesce({% for column in rating.scale.columns %}{{ text_of(column | identifier) }}, {% endfor %}{{ rating.scale.entry | literal }}) AS scale_level,
        {% endif %}
        "#row"
    FROM {{ 'scale_columns' if rating.scale else 'numbered' }}, settings
),

levels AS (
    SELECT
        {% for part in parts if not part.rule.numeric %}
        {{ level_of('value_%d' % parts.index(part), part.rule, missing_level) }} AS level_{{ parts.index(part) }},
        {% endfor %}
        *
    FROM read_values
),

rated AS (
    SELECT
        {% for kind, step in bases.items() %}
        {{ rating.premium[step] | double if step in rating.premium else 'NULL::DOUBLE' }}
            {% for factor in rating.factors if kind in factor.multipliers %}
            {% set rate = 'rates_%d.%s' % (rating.factors.index(factor), kind) %}
            {% if factor.numeric %}
            * pow({{ factor.multipliers[kind][0] | double }}, value_{{ parts.index(factor.parts[0]) }})
            {% else %}
            * {{ 'coalesce(%s, 1)' % rate if factor.open else rate }}
            {% endif %}
            {% endfor %}
            AS {{ 'risk_premium' if kind == 'relativity' else kind }},
        {% endfor %}
        {{ 'scale.relativity' if rating.scale else '1' }} AS level_relativity,
        "#row"
    FROM levels
    {% for factor in rating.factors if not factor.numeric %}
    {% set level %}{% for part in factor.parts %}{{ " || ':' || " if not loop.first }}{{ pooled('level_%d' % parts.index(part), part.pooled) }}{% endfor %}{% endset %}
    LEFT JOIN rates_{{ rating.factors.index(factor) }} ON rates_{{ rating.factors.index(factor) }}.level = {{ pooled('(%s)' % level, factor.pooled) }}
    {% endfor %}
    {% if rating.scale %}
    LEFT JOIN scale ON scale.level = scale_level
    {% endif %}
),

loaded AS (
    SELECT
        *,
        (risk_premium * {{ rating.loaded | double }} * level_relativity + {{ rating.loadings.fixed_expense | double }})
            / (1 - {{ rating.loadings.expense_ratio | double }}) AS unrounded
    FROM rated
)

SELECT
    numbered.* EXCLUDE ("#row"),
    loaded.frequency,
    loaded.severity,
    loaded.risk_premium,
    CASE WHEN unrounded IS NOT NULL
        THEN floor(greatest(unrounded, {{ rating.loadings.minimum_premium | double }}) * 100 + {{ half_cent | double }}) / 100
    END AS gross_premium
FROM numbered
INNER JOIN loaded USING ("#row")
ORDER BY "#row"
