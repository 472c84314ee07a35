"""A study: one fit on the days before a split, backtests on both sides, and the papers' tables."""
