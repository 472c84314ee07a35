"""What every fit shares: the likelihood routine, its result, and storage."""
