"""Trains the network of `auto` on real leaves, mixed with simulated pages."""

from hsbleed.training.run import train

__all__ = ["train"]
