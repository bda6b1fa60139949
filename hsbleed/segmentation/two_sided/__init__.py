"""Baselines that hold each side against the other."""
