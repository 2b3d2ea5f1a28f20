-- One row a dated policy row read, with every outcome but an overlap that is set aside.
SELECT
    row_id,
    policy_id,
    first_day,
    last_day,
    {% for column in carried %}
    {{ column }},
    {% endfor %}
    culprit,
    CASE
        WHEN fault IS NOT NULL THEN fault
        WHEN first_day > DATE '{{ last_day }}' THEN 'outside_window'::outcome
        WHEN greatest(first_day, last_day) < DATE '{{ first_day }}' THEN 'outside_window'::outcome
        {% if whole_rows %}
        -- Such a row counts whole or not at all.
        WHEN first_day NOT BETWEEN DATE '{{ first_day }}' AND DATE '{{ last_start }}' THEN 'outside_window'::outcome
        WHEN last_day > DATE '{{ last_day }}' THEN 'outside_window'::outcome
        {% endif %}
        WHEN last_day < first_day THEN 'overlap'::outcome
        ELSE 'used'::outcome
    END AS outcome
FROM {{ rows }}
