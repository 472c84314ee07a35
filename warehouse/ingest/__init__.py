"""From the readers' rows to judged market data."""
