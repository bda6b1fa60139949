"""Verso onto recto: a global search, window matching from coarse to fine, and a thin-plate spline."""

from hsbleed.registration.leaf import Registration, register
from hsbleed.registration.picture import overlay

__all__ = ["Registration", "overlay", "register"]
