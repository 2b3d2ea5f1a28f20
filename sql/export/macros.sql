{# A column of any type as the text that a file would hold, or NULL if it is empty. #}
{% macro text_of(column, missing) -%}
CASE
            WHEN trim({{ column }}::VARCHAR) IN (''{% for text in missing %}, {{ text | literal }}{% endfor %}) THEN NULL
            WHEN typeof({{ column }}) IN ('FLOAT', 'DOUBLE') OR typeof({{ column }}) LIKE 'DECIMAL%'
                THEN nullif(regexp_replace({{ column }}::VARCHAR, '\.0*$|(\.[0-9]*[1-9])0+$', '\1'), 'nan')
            ELSE nfc_normalize(trim({{ column }}::VARCHAR))
        END
{%- endmacro %}

{# The text, unless the column's type has lost how a level is written. See tariff/spellings.py. #}
{% macro guarded(text, column, name, lost) -%}
CASE
            WHEN {{ text }} IS NULL OR typeof({{ column }}) = 'VARCHAR' OR typeof({{ column }}) LIKE 'ENUM%' THEN {{ text }}
            WHEN try_cast({{ text }} AS DOUBLE) IN (NULL{% for number in lost.numbers %}, {{ number | double }}{% endfor %})
                OR (try_cast({{ text }} AS DOUBLE) IS NULL AND {{ text }} NOT IN (''{% for kept in lost.kept %}, {{ kept | literal }}{% endfor %}))
                THEN error({{ ("The column '%s' holds levels, and its type has lost how they are written. Read it as text, as with all_varchar = true." % name) | literal }})
            ELSE {{ text }}
        END
{%- endmacro %}

{% macro renamed(level, names) -%}
{% if names -%}
coalesce(MAP { {% for old, new in names.items() %}{{ old | literal }}: {{ new | literal }}{{ ', ' if not loop.last }}{% endfor %} }[{{ level }}], {{ level }})
{%- else -%}
{{ level }}
{%- endif %}
{%- endmacro %}
