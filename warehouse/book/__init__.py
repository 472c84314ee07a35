"""Measures of the book: what they read, and how they are stored."""
