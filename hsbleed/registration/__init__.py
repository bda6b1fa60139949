"""Verso onto recto: a global search, window matching from coarse to fine, and a thin-plate spline."""

from hsbleed.registration.leaf import Registration, register_pages

__all__ = ["Registration", "register_pages"]
