"""Huang's Markov random fields: training, the energy, and its minimisation by graph cuts."""
