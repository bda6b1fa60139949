"""Trains the network of `auto`. Not part of the installed package."""
