"""Sizes past which a request is refused before anything is allocated."""

MAX_KNOTS = 2_000
MAX_REPLICATES = 10_000_000
MAX_POINTS = 10_000_000
MAX_TABLE_ROWS = 20_000_000
MAX_TABLE_BYTES = 1_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000  # once unzipped
