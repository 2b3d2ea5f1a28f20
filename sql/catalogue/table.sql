-- One row a row of some Parquet files, with the columns of them all.
SELECT *
FROM read_parquet([{{ paths | map('exact_path') | join(', ') }}], union_by_name = true, hive_partitioning = false)
