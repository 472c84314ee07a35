"""One portfolio-day, as a pure function of the data that it reads."""
