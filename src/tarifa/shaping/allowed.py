"""What an expression may hold. Each gives the same value on any machine at any time, and sees only its arguments."""

KINDS_OF_NODE = {
    "COLUMN_REF",
    "CONSTANT",
    "FUNCTION",
    "CAST",
    "TYPE",
    "CASE",
    "COMPARISON",
    "CONJUNCTION",
    "BETWEEN",
    "OPERATOR",
}
OPERATORS = {
    *("OPERATOR_NOT", "OPERATOR_IS_NULL", "OPERATOR_IS_NOT_NULL", "OPERATOR_COALESCE", "OPERATOR_TRY"),
    *("COMPARE_IN", "COMPARE_NOT_IN", "ARRAY_SLICE", "ARRAY_EXTRACT"),
}
TYPES = {
    *(
        "boolean",
        "bool",
        "tinyint",
        "smallint",
        "integer",
        "int",
        "bigint",
        "float",
        "real",
        "double",
        "decimal",
        "numeric",
    ),
    *("varchar", "text", "string", "date", "interval"),
}
SIGNS = {"+", "-", "*", "/", "//", "%", "^", "**", "||", "~~", "!~~", "~~*", "!~~*"}
_OF_NUMBERS = """
    abs ceil ceiling exp floor greatest least ln log log10 log2 mod pow power round round_even sign sqrt trunc
"""
_OF_TEXTS = """
    concat concat_ws contains ends_with instr left len length lower lpad ltrim position prefix regexp_extract
    regexp_full_match regexp_matches regexp_replace replace reverse right rpad rtrim split_part starts_with
    strip_accents strpos substr substring suffix translate trim upper
"""
_OF_DATES = """
    date_add date_diff date_part date_sub date_trunc datediff day dayofweek dayofyear isodow last_day make_date month
    quarter strftime strptime to_days to_months to_weeks to_years try_strptime week year
"""
FUNCTIONS = {"number", "date", "if", "ifnull", "nullif", *f"{_OF_NUMBERS} {_OF_TEXTS} {_OF_DATES}".split()}
LONGEST_PADDING = 1000
# DuckDB reads these words as the clock or the session wherever no column bears their name.
NOT_COLUMNS = {
    *("current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"),
    *("current_catalog", "current_role", "current_schema", "current_user", "session_user"),
}
