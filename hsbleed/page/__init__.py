"""The one measurement of a side: its leaf, paper, strokes, grain and usable bands."""
