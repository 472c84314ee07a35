"""The DuckDB warehouse: migrations, the one writer, queries and the quality gate."""
