-- One row a line of a clean UTF-8 file. All is text and nothing is detected: detection rounds numbers and drops zeros.
SELECT
{% for name, place in columns.items() %}
    column_{{ place }} AS {{ name | identifier }},
{% endfor %}
FROM read_csv(
    {{ path | exact_path }},
    auto_detect = false, header = false, skip = {{ skip }}, delim = {{ separator | literal }}, quote = '"', escape = '"',
    strict_mode = true, compression = 'none', hive_partitioning = false,
    columns = { {% for place in range(width) %}column_{{ place }}: 'VARCHAR', {% endfor %} }
)
