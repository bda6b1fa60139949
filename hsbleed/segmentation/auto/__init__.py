"""The default method: a network estimates the text and the layer of bleed-through."""
