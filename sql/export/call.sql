{% from 'macros.sql' import plain %}
{% from 'export/macros.sql' import renamed, without_zero_decimals %}
{# One expression of the exported query: how a column's value is got. #}
{% if macro == 'typed' %}
{% if placeholders %}
if(left(text_{{ place }}, 10) IN ({{ placeholders | map('literal') | join(', ') }}), NULL, text_{{ place }})
{%- else %}
text_{{ place }}
{%- endif %}
{% elif macro == 'worked_level' %}
{# The lambda names the value, so that the query does not grow with each column in a chain. #}
list_transform([{{ value }}], lambda worked: nullif(
    {% if is_date %}
    regexp_replace(trim(worked), '^([0-9]{4})([0-9]{2})([0-9]{2})$', '\1-\2-\3'),
    {% else %}
    {{ plain(without_zero_decimals('worked')) }},
    {% endif %}
    ''))[1]
{%- elif macro == 'looked_up' %}
(SELECT found FROM {{ table }} WHERE {% for key in keys %}{{ ' AND ' if not loop.first }}key_{{ loop.index0 }} = {{ key }}{% endfor %})
{%- else %}
{# A level, unless the column's type has lost how it is written. See tariff/spellings.py. #}
CASE
            WHEN text_{{ place }} IS NULL THEN NULL
            WHEN typeof(given_{{ place }}) <> 'VARCHAR' AND typeof(given_{{ place }}) NOT LIKE 'ENUM%'
                {% if lost %}
                AND (try_cast(text_{{ place }} AS DOUBLE) IN (NULL{% for number in lost.numbers %}, {{ number | double }}{% endfor %})
                    OR (try_cast(text_{{ place }} AS DOUBLE) IS NULL AND text_{{ place }} NOT IN (''{% for kept in lost.kept %}, {{ kept | literal }}{% endfor %})))
                {% endif %}
                THEN error({{ ("The type of the column '%s' has lost how its values are written. Read it as text, as with all_varchar = true." % name) | literal }})
            {% if stored %}
            WHEN text_{{ place }} IN ({{ stored.values() | unique(true) | map('literal') | join(', ') }}) THEN text_{{ place }}
            {% endif %}
            ELSE {{ renamed('plain_%d' % place, stored) }}
        END
{%- endif %}
