"""Sizes past which gsbridge refuses quickly; docs/limits.md lists them for users."""

MAX_LOOKS = 200
MAX_CORRELATED_LOOKS = 20
MAX_PIECES = 1_000
MAX_SCENARIO_STRATA = 100
MAX_WINDOWS = 1_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_ROWS_ABOVE_HEADER = 100
MAX_DATA_BYTES = 2_000_000_000
# What a compressed file (xlsx, Parquet, RDS) may expand to.
MAX_EXPANDED_BYTES = 500_000_000
MAX_EXPANSION = 100  # times an xlsx file's own size; real ones expand 5 to 20 times
MAX_PLAN_BYTES = 1_000_000
MAX_RECORD_BYTES = 200_000_000
# The recursion's grid grows as one over the square root of this share.
MIN_INFORMATION_GROWTH = 1e-7
