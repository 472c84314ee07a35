"""A real Prefect server for the tests."""
