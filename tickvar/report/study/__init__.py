"""The report of a study: one HTML file, and each of its tables as CSV."""
