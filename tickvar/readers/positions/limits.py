"""Bounds on a position file, each above what any fund has. Past one, it is refused at once."""

# Six years of 2,000 holdings. A folder of files has no limit.
ROWS = 3_000_000
CELLS = 40_000_000
# Every listed share in each of several accounts. A valuation sheet is one date.
ROWS_ON_A_DATE = 50_000
# Real charts of accounts have four to six.
ACCOUNT_LEVELS = 20
