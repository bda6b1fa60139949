"""The cube, the labels, a side and its result. Imports nothing else of hsbleed."""
