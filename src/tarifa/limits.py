"""Sizes past which tarifa refuses at once instead of running out of memory. docs/files.md lists them."""

LINE_BYTES = 1 << 20
COLUMNS = 5_000
ROWS_ABOVE_HEADER = 100
WORKBOOK_UNPACKED_BYTES = 1 << 30
UNPACKED_FREELY_BYTES = 256 << 20
EXPANSION = 100  # past that size, a gzip or zip may unpack to this many times its own
LEVELS_A_FACTOR = 1_000_000
PARAMETERS = 1_500
SCALE_LEVELS = 100
TOML_BYTES = 16 << 20
