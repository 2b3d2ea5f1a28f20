-- One row a policy row read whose perils each have their claims in it, with their totals and their first fault.
SELECT
    * REPLACE (
        coalesce(unreadable_column, CASE
            {% for peril in perils %}
            {% set n = peril.number %}
            {% if peril.claim_amount %}
            WHEN coalesce(claim_count_{{ n }}, 0) = 0 AND amount_{{ n }} > 0 THEN {{ fields['amount_%d' % n].column }}
            {% endif %}
            WHEN claim_count_{{ n }} < 0 AND exposure >= 0 THEN {{ fields['claim_count_%d' % n].column }}
            {% endfor %}
        END)::SMALLINT AS unreadable_column,
        {% if amounts_in_rows %}
        coalesce(missing_column, CASE
            {% for peril in perils %}
            WHEN amount_{{ peril.number }} IS NULL AND claim_count_{{ peril.number }} <> 0 AND {{ peril.cover }}
                THEN {{ fields['amount_%d' % peril.number].column }}
            {% endfor %}
        END)::SMALLINT AS missing_column,
        {% endif %}
        {% for column in (['claim_count', 'amount'] if amounts_in_rows else ['claim_count']) %}
        {% for peril in perils %}
        coalesce(typed.{{ column }}_{{ peril.number }}, 0) AS {{ column }}_{{ peril.number }},
        {% endfor %}
        0{% for peril in perils %} + coalesce(typed.{{ column }}_{{ peril.number }}, 0){% endfor %} AS {{ column }},
        {% endfor %}
    )
FROM policies_typed AS typed
