-- One row a row read of a table: where it stands, its outcome, and its values.
SELECT
    files.file,
    {{ 'row_id & %d' % (2 ** line_bits - 1) if has_lines else 'NULL::BIGINT' }} AS line,
    replace(policy_id, chr(31), ' / ') AS policy,
    outcome::VARCHAR AS outcome,
    {% for place, name in names.items() %}
    values_{{ place }}.value AS {{ name | identifier }},
    {% endfor %}
FROM {{ rows }} AS judged
INNER JOIN {{ table }}_source USING (row_id)
INNER JOIN files ON files.number = row_id >> {{ line_bits }}
{% for place in names %}
LEFT JOIN values_{{ place }} ON values_{{ place }}.text = text_{{ place }}
{% endfor %}
ORDER BY row_id
