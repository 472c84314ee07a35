"""Vendor files in, rows of one shape out."""
