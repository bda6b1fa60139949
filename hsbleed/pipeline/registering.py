"""Registers two sides, from anything that can be opened."""

from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.core.tiles import in_parallel
from hsbleed.page import measure
from hsbleed.pipeline.inputs import opened_sides
from hsbleed.registration import Registration, register_pages


def register(
    recto: Any,
    verso: Any,
    *,
    verso_mirrored: bool = False,
    verso_registered: bool = False,
    mirrored: bool = False,
    registered: bool = False,
    **opening: Any,
) -> Registration:
    """Find where each point of the recto lies on the verso.

    The sides may differ in size, resolution and bands, by some degrees of rotation, and by the verso
    being upside down. They are matched by the ink of each against its ghost on the other, so a leaf
    without bleed-through does not match, and neither does a wrong verso.

    Parameters
    ----------
    recto, verso
        Cubes, or anything that `as_cube` takes, as captured.
    verso_mirrored
        The verso has been mirrored already, so that its writing reads backwards.
    verso_registered
        The verso lies on the recto pixel for pixel, as it is or once mirrored. Nothing is warped, but
        the claim is checked.
    mirrored, registered
        Earlier names of those two.
    **opening
        The options of `open_cube`, for both sides; and `verso_white` and `verso_dark`.

    References
    ----------
    Y. Huang, M. S. Brown and D. Xu, "A framework for reducing ink-bleed in old documents", 2008.
    """
    if verso is None:
        raise InputError("Only one side was given, and it takes two to register: give the verso.")
    mirrored, registered = mirrored or verso_mirrored, registered or verso_registered
    front, back = in_parallel(measure, opened_sides([recto, verso], opening, mirrored))
    return register_pages(front, back, mirrored=mirrored, registered=registered)
