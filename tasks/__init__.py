"""Prefect tasks: thin, with plain values in and out."""
