"""Targets, allocation, replacement, spares and wear."""
