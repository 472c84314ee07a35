"""What the reports read from the warehouse."""
