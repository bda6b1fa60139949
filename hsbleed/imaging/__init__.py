"""Filters on planes."""
