{# Expressions that several queries share. #}

{% macro whole_years(since, until) -%}
(year({{ until }}) - year({{ since }})
        - ((month({{ until }}) * 100 + day({{ until }})) < (month({{ since }}) * 100 + day({{ since }})))::INTEGER)
{%- endmacro %}

{# A day's anniversary in some year. That of 29 February is 1 March, as whole_years has it. #}
{% macro anniversary(day, year) -%}
(make_date({{ year }}, month({{ day }}), 1) + (day({{ day }}) - 1)::INTEGER)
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

{# The years that a run of days earns, each day counting as a share of its own year. #}
{% macro years_between(since, until) -%}
year({{ until }}) - year({{ since }}) + dayofyear({{ until }}) / {{ days_in_year(until) }}
        - (dayofyear({{ since }}) - 1) / {{ days_in_year(since) }}
{%- endmacro %}

{# Joins the rows `raw` to a table of the combinations of some of their texts. #}
{% macro same_texts(table, places) -%}
true{% for place in places %} AND {{ table }}.text_{{ place }} IS NOT DISTINCT FROM raw.text_{{ place }}{% endfor %}
{%- endmacro %}

{# A text in its one spelling. spelling.py has the same rule, and says what it is for. #}
{% macro plain(text) -%}
regexp_replace(
        nfc_normalize(trim(regexp_replace(translate({{ text }}, {{ respelt_from | literal }}, {{ respelt_to | literal }}), ' +', ' ', 'g'))),
        {{ zero_decimals | literal }}, '\1\2'
    )
{%- endmacro %}

{# An id of one or more text columns, NULL if any is empty. Most are plain ASCII, and need no respelling. #}
{% macro id_of(columns, missing) -%}
{% for column in columns %}
{% set text = 'text_%d' % column %}
{% set is_plain %}strlen({{ text }}) = length({{ text }}) AND NOT contains({{ text }}, ' ') AND NOT contains({{ text }}, chr(9))
            AND NOT (suffix({{ text }}, '0') AND (contains({{ text }}, '.') OR contains({{ text }}, ','))){% endset %}
{# A long IN list would become a join, which trims every row before the CASE is reached. #}
{% set empty %}[''{% for empty in missing %}, {{ empty | literal }}{% endfor %}]{% endset %}
{{ '|| chr(31) || ' if not loop.first }}CASE
        WHEN {{ is_plain }} THEN CASE
            {% if missing | select('ge', '0') | select('lt', ':') | list == [] %}
            WHEN {{ text }} >= '0' AND {{ text }} < ':' THEN {{ text }}
            {% endif %}
            WHEN NOT list_contains({{ empty }}, {{ text }}) THEN {{ text }}
        END
        WHEN NOT list_contains({{ empty }}, trim({{ text }})) THEN nullif({{ plain(text) }}, '')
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

{# Narrows a condition to the rows that buy a peril that needs the field. #}
{% macro if_needed(field, suffix='') -%}
{% if field.needed_by %} AND ({{ field.needed_by | join(suffix ~ ' OR ') }}{{ suffix }}){% endif %}
{%- endmacro %}

{# Whether the row buys the peril that the column `peril` numbers. #}
{% macro buys_its_peril(perils) -%}
CASE peril {% for peril in perils %}WHEN {{ peril.number }} THEN {{ peril.cover }} {% endfor %}END
{%- endmacro %}
