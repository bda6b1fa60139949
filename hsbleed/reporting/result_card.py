"""A result in a few lines, and as a notebook shows it."""

from hsbleed.core.cube import name_of
from hsbleed.core.restoration import Restoration
from hsbleed.reporting.removed import black_of, in_gray
from hsbleed.reporting.rendition import Rendition, density_between, step_for, window_in
from hsbleed.reporting.webpage import fragment, picture_url

# Three such pictures add about 300 kB to a notebook.
CARD_PIXELS = 500_000


def summary_of(result: Restoration) -> dict[str, str]:
    """Return lines that say what was restored, how, and what was found."""
    record, (height, width, count) = result.record, result.original.shape
    findings, pixels = record.get("findings", {}), record.get("pixels", {})
    name = f"{name_of(result.original)}, " * ("source" in result.original.attrs)
    lines = {
        "image": f"{name}{width} \u00d7 {height} pixels, "
        f"{count} band{'s' * (count > 1)}, {result.original.dtype}",
        "method": f"{record.get('method')}, with the fill {record.get('fill')}"
        + ", which repaints the page" * bool(record.get("repainted")),
        "parameters": ", ".join(
            f"{name}={'...' if isinstance(value, dict) else value}"
            for name, value in record.get("parameters", {}).items()
        ),
        "pixels": ", ".join(
            f"{pixels[kind] / (height * width):.1%} {word}"
            for kind, word in (("text", "text"), ("bleed", "bleed-through"), ("doubtful", "in doubt"))
            if kind in pixels
        ),
        "used": " and ".join(f"the {name}" for name in ("verso", "spectra") if findings.get(f"used_{name}")),
        "check near (x, y)": ", ".join(
            f"({place['x'] + place['width'] // 2}, {place['y'] + place['height'] // 2})"
            for place in findings.get("places_to_check", ())
        ),
    }
    if registration := record.get("registration"):
        lines["sides"] = "registered" if registration["matched"] else "not registered, so restored apart"
    return {name: line for name, line in lines.items() if line}


def result_card(result: Restoration) -> str:
    """Return HTML with the pictures and the summary of each side."""
    return fragment("result", sides=[(_pictures(side), summary_of(side)) for side in result.sides])


def _pictures(result: Restoration) -> dict[str, str]:
    window, rendition = window_in(result.original.shape), Rendition.of(result.original)
    step = step_for(window, CARD_PIXELS)
    before, after = (rendition.light(cube, window, step) for cube in (result.original, result.restored))
    removed = density_between(before, after)
    return {
        "Before": picture_url(rendition.picture(before)),
        "After": picture_url(rendition.picture(after)),
        f"Removed (black is a density of {black_of(removed):.2f})": picture_url(in_gray(removed)),
    }
