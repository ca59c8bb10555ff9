"""Kaplan-Meier and unconstraining."""
