"""One model for all the series of a file: censored counts, a weekday profile and a moving level."""
