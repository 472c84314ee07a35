"""Descriptions of vendors' files, and the choice of one for a file."""
