-- One row a row of some Parquet files that have the same columns.
SELECT *
FROM read_parquet([{{ paths | map('exact_path') | join(', ') }}], hive_partitioning = false)
