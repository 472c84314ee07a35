"""Parsed rows to the frames of the contract, one module for each kind of data."""
