"""Speed beside baselines: `make bench`."""
