"""Statistics that the reader knows, on a batch of resamples, with a bound on each error."""
