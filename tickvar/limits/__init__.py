"""Limits: what each kind measures, how a figure is judged, and who signed the day."""
