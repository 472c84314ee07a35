"""Portfolio-days in the warehouse: what to compute, their commit, and what they say."""
