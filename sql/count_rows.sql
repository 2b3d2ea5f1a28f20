-- One row: how many rows a snapshot file has, and how many of them hold nothing.
SELECT
    count(*) AS all_rows,
    count(*) FILTER ({% for column in range(width) %}{{ ' AND ' if not loop.first }}coalesce(trim(text_{{ column }}), '') = ''{% endfor %}) AS blank_rows
FROM read_parquet({{ path | exact_path }}, hive_partitioning = false)
    AS snapshot ({% for column in range(width) %}text_{{ column }}{{ ', ' if not loop.last }}{% endfor %})
