{% from 'macros.sql' import id_of %}
-- One row a row of a batch, with the text that decides its share: its policy id, or with none all its values.
SELECT
    {% for column in range(width) %}
    text_{{ column }},
    {% endfor %}
    "#file",
    {% if id_columns %}
    {{ id_of(id_columns, missing) }} AS "#key"
    {% else %}
    concat_ws(chr(31){% for column in range(width) %}, trim(text_{{ column }}){% endfor %}) AS "#key"
    {% endif %}
FROM batch
