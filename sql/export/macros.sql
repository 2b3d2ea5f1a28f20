{# A value of any type as the text that a file would hold. #}
{% macro without_zero_decimals(value) -%}
CASE
            WHEN typeof({{ value }}) IN ('FLOAT', 'DOUBLE') OR typeof({{ value }}) LIKE 'DECIMAL%'
                THEN nullif(regexp_replace({{ value }}::VARCHAR, '\.0*$|(\.[0-9]*[1-9])0+$', '\1'), 'nan')
            WHEN typeof({{ value }}) = 'TIMESTAMP' THEN left({{ value }}::VARCHAR, 10)
            ELSE nfc_normalize(trim({{ value }}::VARCHAR))
        END
{%- endmacro %}

{% macro renamed(level, names) -%}
{% if names -%}
coalesce(MAP { {% for old, new in names.items() %}{{ old | literal }}: {{ new | literal }}{{ ', ' if not loop.last }}{% endfor %} }[{{ level }}], {{ level }})
{%- else -%}
{{ level }}
{%- endif %}
{%- endmacro %}

{# A factor's level, from those of its parts in `levels`. `names` are all the parts', in order. #}
{% macro factor_level(factor, names) -%}
{% set level %}{% for part in factor.parts %}{{ " || ':' || " if not loop.first }}{{ renamed('level_%d' % names.index(part.name), part.thin_levels) }}{% endfor %}{% endset %}
{{ renamed('(%s)' % level, factor.thin_levels) }}
{%- endmacro %}
