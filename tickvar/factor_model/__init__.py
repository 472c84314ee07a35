"""A cross-sectional model of A shares, and what it says of a book. docs/factors.md has the method.

`styles` and `cross_section` estimate the market's factor returns, one day at a time. `model` ties a
book's risk factors to them, for `variance`, `profit` and `propagation`.
"""
