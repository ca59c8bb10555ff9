"""The weighting algebra, and `combine` with its sources and intervals."""
