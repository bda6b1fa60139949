"""Fills that decide what goes where the bleed-through was. Each is ``fill(page, labels, *, parameters)``.

A fill returns a lazy cube with the shape, data type and metadata of the page's own. It uses only the
page's usable pixels.
"""
