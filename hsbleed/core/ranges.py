"""Checks that a parameter lies in its range."""

from hsbleed.core.errors import InputError


def check_range(name: str, value: float | None, least: float, most: float) -> None:
    """Refuse a value that is given and lies outside `least` to `most`."""
    if value is not None and not least <= value <= most:
        raise InputError(f"{name} is {value}: give a value from {least} to {most}, or leave it out.")


def check_window(window: int | None) -> None:
    """Refuse a window that has no centre, or is larger than any writing calls for."""
    if window is not None and not (3 <= window <= 2001 and window % 2):
        raise InputError(f"window is {window}: give an odd number of pixels from 3 to 2001, or leave it out.")


def check_pair(name: str, pair: tuple[float, float] | None, least: float, most: float) -> None:
    """Refuse a pair that is given and does not rise within `least` to `most`."""
    if pair is not None and not least <= pair[0] <= pair[1] <= most:
        raise InputError(
            f"{name} is {pair[0]} to {pair[1]}: give two values from {least} to {most}, the lower one first."
        )
