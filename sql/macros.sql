{# Expressions that several queries share. #}

{% macro whole_years(since, until) -%}
(year({{ until }}) - year({{ since }})
        - ((month({{ until }}) * 100 + day({{ until }})) < (month({{ since }}) * 100 + day({{ since }})))::INTEGER)
{%- endmacro %}

{% macro days_in_year(day) -%}
dayofyear(make_date(year({{ day }}), 12, 31))
{%- endmacro %}

{# A row's days of cover from one day to another; 0 or less where it has none. #}
{% macro days_covered(since, until) -%}
(least(last_day, {{ until }}) - greatest(first_day, {{ since }}) + 1)
{%- endmacro %}

{# A floating-point sum depends on the order of the rows; one of decimals does not. #}
{% macro exact_sum(value) -%}
sum(({{ value }})::DECIMAL(38, 15))::DOUBLE
{%- endmacro %}

{# Joins observations to a table that has a value for each combination of the codes in some columns. #}
{% macro joined_on(table, columns) -%}
LEFT JOIN {{ table }} ON {% for column in columns %}{{ ' AND ' if not loop.first }}{{ table }}.{{ column }} = observations.{{ column }}{% endfor %}
{%- endmacro %}

{# An id of one or more text columns, NULL if any is empty. #}
{% macro id_of(columns, missing) -%}
{% for column in columns %}
{% set text = 'text_%d' % column %}
{{ '|| chr(31) || ' if not loop.first }}CASE
        {% if missing | select('ge', '0') | select('lt', ':') | list == [] %}
        -- Most ids start with a digit and are plain ASCII, and so need no cleaning.
        WHEN {{ text }} >= '0' AND {{ text }} < ':' AND strlen({{ text }}) = length({{ text }}) AND NOT suffix({{ text }}, ' ')
            THEN {{ text }}
        {% endif %}
        WHEN trim({{ text }}) NOT IN (''{% for empty in missing %}, {{ empty | literal }}{% endfor %}) THEN nfc_normalize(trim({{ text }}))
    END
{%- else %}
NULL::VARCHAR
{%- endfor %}
{%- endmacro %}

{# A value's level, given an SQL expression for it. #}
{% macro level_of(value, rule, missing_level) -%}
{% set level -%}
{% if rule.bands -%}
coalesce(CASE
{% for level in rule.band_levels()[:-1] %}
        WHEN {{ value }} < {{ rule.bands[loop.index0] | double }} THEN {{ level | literal }}
{% endfor %}
        WHEN {{ value }} IS NOT NULL THEN {{ rule.band_levels()[-1] | literal }}
    END, {{ missing_level | literal }})
{%- else -%}
coalesce({{ value }}::VARCHAR, {{ missing_level | literal }})
{%- endif %}
{%- endset %}
{% if rule.groups -%}
coalesce(MAP {
{% for member, group in rule.groups.items() %}
        {{ member | literal }}: {{ group | literal }},
{% endfor %}
    }[{{ level }}], {{ level }})
{%- else -%}
{{ level }}
{%- endif %}
{%- endmacro %}
