"""Comparisons with R, live and recorded, and with the papers. Run `python -m parity`."""
