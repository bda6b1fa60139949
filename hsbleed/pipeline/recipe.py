"""A method, a fill and their parameters, checked against each other before any image is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.pipeline.methods import FILLS, METHODS, PRESETS, Method, Stage, look_up
from hsbleed.pipeline.parameters import parameters_of

# These number the inks of one recto, and mean nothing on another side.
INK_NUMBERS = ("bleed_inks", "own_inks")


@dataclass(frozen=True)
class Recipe:
    """What to do to a leaf. `fill` is None if the method repaints the page. `given` holds the parameters."""

    method: str
    fill: str | None
    given: dict[str, Any]
    preset: str | None = None

    @property
    def row(self) -> Method:
        return METHODS[self.method]

    def options_of(self, stage: Stage) -> dict[str, Any]:
        """Return every parameter of the method or the fill: as given, or else from the preset or default."""
        chosen = {**PRESETS[self.preset or "archive"].parameters, **self.given}
        return {name: chosen.get(name, each.default) for name, each in parameters_of(stage.function).items()}

    @property
    def with_defaults(self) -> dict[str, Any]:
        """Every parameter, as far as it is known before the image is seen."""
        return self.options_of(self.row) | (self.options_of(FILLS[self.fill]) if self.fill else {})

    @property
    def repaints(self) -> bool:
        """Whether pixels that are not labelled bleed-through may change."""
        return self.fill is None or FILLS[self.fill].repaints or self.given.get("under_text", False)

    def check_for_many_pages(self) -> None:
        """Refuse parameters that hold for one page only."""
        if names := [name for name in INK_NUMBERS if self.given.get(name) is not None]:
            raise InputError(
                f"{names[0]} numbers the inks of one image, and the numbers differ from one to the next. "
                "Leave it out, or use hsbleed restore."
            )

    def check_inputs(self, *, verso: bool, markup: bool) -> None:
        """Refuse a leaf that lacks what the method needs, or has markup that the method would ignore."""
        if self.row.verso == "needed" and not verso:
            raise InputError(
                f"The method {self.method!r} needs both sides of the leaf: give the verso, or choose 'auto'."
            )
        if markup and not self.row.markup:
            able = ", ".join(name for name, row in METHODS.items() if row.markup)
            raise InputError(
                f"The method {self.method!r} cannot use markup: leave the markup out, or choose from: {able}."
            )


def recipe_for(
    method: str, fill: str | None, parameters: Mapping[str, Any], preset: str | None = None
) -> Recipe:
    """Return the checked recipe. Without a `fill`, the preset's or the method's own is used."""
    row = look_up(METHODS, method, "method")
    if preset is not None and (own := look_up(PRESETS, preset, "preset").fill):
        if fill not in (None, own):
            raise InputError(
                f"The preset {preset!r} has its own fill: leave out the fill {fill!r}, or the preset."
            )
        fill = own
    if parameters.get("repaint") is not True or "repaint" not in parameters_of(row.function):
        fill = row.fill if fill is None else fill
    elif fill is not None:
        raise InputError(f"With repaint, {method!r} takes no fill: leave out repaint, or the fill {fill!r}.")
    stages: dict[str, Stage] = {method: row}
    if fill is not None:
        stages[fill] = look_up(FILLS, fill, "fill")
    recipe = Recipe(method, fill, checked_parameters(parameters, stages), preset)
    if preset == "archive" and recipe.repaints:
        raise InputError(
            f"The preset 'archive' changes only bleed-through, but {fill or method!r} with these options "
            "changes more. Leave out the preset, or choose the fill 'lift' without under_text."
        )
    return recipe


def checked_parameters(given: Mapping[str, Any], stages: Mapping[str, Stage]) -> dict[str, Any]:
    """Return the `given` parameters in their types. Refuses any that none of `stages` takes."""
    known = {name: each for stage in stages.values() for name, each in parameters_of(stage.function).items()}
    kind = f"parameter of {' or '.join(map(repr, stages))}"
    return {name: look_up(known, name, kind).checked(given[name]) for name in sorted(given)}
