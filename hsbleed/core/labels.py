"""What a pixel can be."""

from enum import IntEnum


class Label(IntEnum):
    """The values of a label map. Only ``BLEED`` pixels are filled."""

    PAPER = 0
    TEXT = 1
    BLEED = 2


# In markup, which holds a Label under each stroke, the value of all other pixels.
UNMARKED = 255
