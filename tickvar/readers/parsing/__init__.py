"""Text cells to numbers, stamps and symbols."""
