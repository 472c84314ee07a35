"""From fitted parts to portfolio VaR and expected shortfall."""
