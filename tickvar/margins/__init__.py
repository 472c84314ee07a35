"""Laws of standardized residuals."""
