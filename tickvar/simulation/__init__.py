"""A simulated market with known dynamics."""
