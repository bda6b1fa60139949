"""Simulated manuscripts with known truth: pages, leaves and spectral cubes."""

from hsbleed.simulation.sides import SimulatedSide, simulate_cube, simulate_leaf, simulate_page

__all__ = ["SimulatedSide", "simulate_cube", "simulate_leaf", "simulate_page"]
