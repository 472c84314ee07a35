"""VaR given realized volatility or the price range."""
