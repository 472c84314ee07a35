"""Each asset's one-step mean and scale."""
