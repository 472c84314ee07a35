"""The book as it is held: dated positions, frozen holdings and stress."""
