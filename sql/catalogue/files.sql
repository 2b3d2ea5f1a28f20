-- One row a row of some Parquet files, with the columns of them all and the path of its own.
SELECT *
FROM read_parquet(
    [{{ paths | map('exact_path') | join(', ') }}],
    union_by_name = true, hive_partitioning = false, filename = '#path'
)
