"""Measures a side once: its leaf, polarity, paper, strokes, grain and usable bands."""

from hsbleed.page.measurement import Page, measure, page_of

__all__ = ["Page", "measure", "page_of"]
