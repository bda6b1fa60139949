"""Registers two sides, from anything that can be opened."""

from typing import Any

from hsbleed.core.tiles import in_parallel
from hsbleed.io import as_cube
from hsbleed.page import measure
from hsbleed.registration import Registration, register_pages


def register(recto: Any, verso: Any, *, mirrored: bool = False, registered: bool = False) -> Registration:
    """Find where each point of the recto lies on the verso.

    The sides may differ in size, resolution and bands, by some degrees of rotation, and by the verso
    being head over heels. They are matched by the ink of each against its ghost on the other, so a leaf
    through which nothing shows does not match, and neither does a wrong verso.

    Parameters
    ----------
    recto, verso
        Cubes, or anything that `as_cube` takes, as captured.
    mirrored
        The verso has been mirrored already, so that its writing reads backwards.
    registered
        The verso lies on the recto pixel for pixel, as it is or once mirrored. Nothing is warped, but
        the claim is checked.

    References
    ----------
    Y. Huang, M. S. Brown and D. Xu, "A framework for reducing ink-bleed in old documents", 2008.
    """
    front, back = in_parallel(measure, [as_cube(recto), as_cube(verso)])
    return register_pages(front, back, mirrored=mirrored, registered=registered)
