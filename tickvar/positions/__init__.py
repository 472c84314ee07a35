"""What a holding is to a risk measure: the factors that move it, and its profit when they move."""
