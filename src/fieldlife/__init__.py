"""Reliability reports from field failure records."""
