"""Fills that decide what goes where the bleed-through was. Each is ``fill(cube, labels, *, parameters)``.

A fill returns a lazy cube with the shape, data type and metadata of its input.
"""
