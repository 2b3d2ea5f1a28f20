-- One row a row read, as text. row_id holds the number of its file and its line.
{% for part in parts %}
{% set line = 'file_row_number + %d' % part.first_line if part.first_line else '"#line"' %}
{{ 'UNION ALL' if not loop.first }}
SELECT
    {% if part.file is none %}
    ("#file"::BIGINT << {{ line_bits }}) + file_row_number AS row_id,
    {% else %}
    {{ part.file * 2 ** line_bits }}::BIGINT + {{ line }} AS row_id,
    {% endif %}
    {% for column in range(width) %}
    text_{{ column }},
    {% endfor %}
FROM read_parquet({{ paths[loop.index0] | exact_path }}, hive_partitioning = false)
    AS snapshot ({% for column in range(width) %}text_{{ column }}{{ ', ' if not loop.last }}{% endfor %})
{% if part.end_line %}
WHERE {{ line }} < {{ part.end_line }}
{% elif part.skipped_lines %}
WHERE {{ line }} NOT IN (SELECT unnest(string_split('{{ part.skipped_lines | map('int') | join(' ') }}', ' '))::BIGINT)
{% endif %}
{% endfor %}
