"""From ticks to steps: price events, patterns, ACD, refresh time and clock grids."""
