"""Separates the inks of a side, and decides which of them belong to the other side."""
