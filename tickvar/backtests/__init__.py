"""Tests of VaR and ES forecasts against their outcomes."""
