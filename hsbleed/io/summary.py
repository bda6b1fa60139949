"""What is known of a cube, for `hsbleed info`."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hsbleed.core.cube import PAPER_REFLECTANCE, good_bands, scale_of, wavelengths_of
from hsbleed.core.room import size_text
from hsbleed.io.envi.header import header_of
from hsbleed.io.references import is_calibrated

SUMMARY_FORMAT = 1
# Longer lists are cut short in the table.
MOST_ITEMS = 12


def summary_of(cube: xr.DataArray) -> dict[str, Any]:
    """JSON-ready facts about a cube. Every key is always there, with None for what is not known."""
    attrs, wavelengths = cube.attrs, wavelengths_of(cube)
    fields = header_of(cube).fields
    return {
        "format_version": SUMMARY_FORMAT,
        "path": attrs.get("source"),
        "format": attrs.get("format"),
        "files": attrs.get("files", []),
        "shape": list(cube.shape),
        **dict(zip(("lines", "samples", "bands"), cube.shape, strict=True)),
        "dtype": cube.dtype.name,
        "bytes": cube.nbytes,
        "wavelengths": None if wavelengths is None else wavelengths.tolist(),
        "bad_bands": np.flatnonzero(~good_bands(cube)).tolist(),
        **{
            key: cube[name].values.tolist() if name in cube.coords else None
            for key, name in (("band_names", "band_name"), ("gains", "gain"), ("offsets", "offset"))
        },
        "reflectance_scale": scale_of(cube),
        "scale_is_stated": bool(attrs.get("reflectance_scale")),
        **{key: attrs.get(key) for key in ("interleave", "byte_order", "ignore_value", "dpi", "references")},
        "quantity": quantity_of(cube),
        **{key: attrs.get(key) for key in ("page", "bits", "compression", "history")},
        "tags": [key for key in ("exif", "xmp", "iptc") if key in attrs],
        "negative": bool(attrs.get("negative")),
        "alpha": "alpha" in cube.coords,
        "icc_profile": "icc_profile" in attrs,
        "other_fields": {field.key: field.value for field in fields if field.value is not None},
    }


def as_table(summary: dict[str, Any]) -> str:
    """A summary as a few lines of text."""
    # Shots in other light come last in a folder, and their wavelengths would hide the range.
    known, bad, dpi = summary["wavelengths"] or [], set(summary["bad_bands"]), summary["dpi"]
    nm = [each for band, each in enumerate(known) if band not in bad or summary["format"] != "folder"]
    layout = [
        summary["format"],
        summary["interleave"],
        summary["byte_order"] and f"{summary['byte_order']}-endian",
    ]
    rows = {
        "path": summary["path"],
        "format": ", ".join(filter(None, layout)),
        "files": _listed([Path(file).name for file in summary["files"]]),
        "size": "{lines} lines x {samples} samples x {bands} bands".format(**summary),
        "values": f"{summary['dtype']}, {size_text(summary['bytes'])}"
        + (f", {summary['bits']} bits" if summary["bits"] else ""),
        "wavelengths": f"{nm[0]:g} to {nm[-1]:g} nm" if nm else "unknown",
        "bad bands": _listed(summary["bad_bands"]) and f"{_listed(summary['bad_bands'])} (counted from 0)",
        "reflectance 1": f"{summary['reflectance_scale']:g}"
        + (", after gain and offset" if summary["gains"] or summary["offsets"] else "")
        + ("" if summary["scale_is_stated"] else " (not stated: judged from the data type and the paper)"),
        "missing data": "" if summary["ignore_value"] is None else f"{summary['ignore_value']:g}",
        "references": _listed(list(summary["references"] or ())),
        "resolution": dpi and f"{dpi[0]:g} x {dpi[1]:g} dpi",
        "also": _listed(
            [key.replace("_", " ") for key in ("negative", "alpha", "icc_profile") if summary[key]]
            + summary["tags"]
        ),
        "history": " ".join((summary["history"] or "").split()),
        "other fields": _listed(list(summary["other_fields"])),
    }
    # Names come from files, and must not be able to steer the terminal.
    return "\n".join(
        f"{label:15}{''.join(sign if sign.isprintable() else '?' for sign in text)}"
        for label, text in rows.items()
        if text
    )


def _listed(items: list[Any]) -> str:
    more = f" and {len(items) - MOST_ITEMS} more" if len(items) > MOST_ITEMS else ""
    return ", ".join(map(str, items[:MOST_ITEMS])) + more


def quantity_of(cube: xr.DataArray) -> str:
    """What `reflectance` makes of a cube's values, for an axis. Only calibrated values are reflectance."""
    scale, stated = scale_of(cube), cube.attrs.get("reflectance_scale")
    # Resonon gives the sensor's ceiling as the scale of raw counts.
    is_depth = scale > 1 and float(np.log2(scale + 1)).is_integer()
    if cube.attrs.get("negative"):
        return "Pixel value, inverted (1 is white)"
    if (stated and not is_depth) or (scale == 1 and is_calibrated(cube)):
        return "Reflectance"
    if is_depth:
        return "Pixel value (1 is full scale)"
    return "Value as stored" if scale == 1 else f"Relative brightness (paper is {PAPER_REFLECTANCE:g})"
