"""Baselines that compare each side with the other."""
