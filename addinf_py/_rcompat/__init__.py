"""The port of the R package AddInf."""
