"""Filters that clean a plane and keep its edges: total variation, non-local means and Wiener's."""
