"""Rules of the Shanghai, Shenzhen and Beijing exchanges."""
