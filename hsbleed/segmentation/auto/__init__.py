"""The evidence that `auto` weighs: the shape of strokes, the other side, the spectrum and the user."""
