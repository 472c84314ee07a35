"""The factor model in the warehouse: which results are due, what they read, and their rows."""
