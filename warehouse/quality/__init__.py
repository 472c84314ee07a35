"""The quality gate: checks, the Great Expectations suite that judges them, and releases."""
