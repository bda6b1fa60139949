"""What each rule of `auto` is worth: the same cases with one rule left out at a time."""

import argparse
import warnings
from contextlib import ExitStack
from unittest import mock

import compose
import numpy as np
import scenes
import score
from results import markdown

import hsbleed
from hsbleed import registration
from hsbleed.segmentation.auto import auto, inputs
from hsbleed.segmentation.auto.rules import amount, colour, doubt, lone_marks


def unchanged(first, *_):
    return first


def never(text, *_):
    return text > 1


# Each rule, the module that calls it, and what takes its place. These act after the network has run.
LATE = {
    "safe_share": (amount, unchanged),
    "where_likely": (amount, unchanged),
    "may_be_text": (doubt, never),
    "settled_on_paper": (amount, unchanged),
    "without_grain": (amount, unchanged),
    "with_haze": (amount, unchanged),
    "limited_to_source": (amount, unchanged),
    "sparing_lines": (amount, unchanged),
    "drift_on_paper": (
        colour,
        lambda components, *rest: np.zeros((len(components) + len(rest[-1].pens), *rest[0].shape)),
    ),
}
# Without one of these, the network must run again.
EARLY = {
    "limited_to_colour": (colour, unchanged),
    "keep_lone_marks": (lone_marks, lambda *_: None),
    "writing_weight": (inputs, lambda *_: 1),
}
RULES = {"none": None} | LATE | EARLY
HEADINGS = (
    *("`scenes`: residual error", "worst own kept", "colour left", "grain"),
    *("`books`: probe contrast", "worst ink kept", "worst faint ink kept"),
    *("paint changed", "fringes", "pencil kept"),
)


def repeating(module, name, results):
    """Record the `results` of a costly function, or repeat them if they are there."""
    function = getattr(module, name)

    def recorded(*given, **options):
        results.append(function(*given, **options))
        return results[-1]

    return mock.patch.object(module, name, side_effect=list(results) or recorded)


def by_rule(case):
    """The figures of a case without each rule."""
    rows, estimates, registrations = [], [], []
    for name, rule in RULES.items():
        with ExitStack() as stack:
            stack.enter_context(repeating(registration, "register_pages", registrations))
            if rule:
                stack.enter_context(mock.patch.object(rule[0], name, rule[1]))
            if name not in EARLY:
                stack.enter_context(repeating(auto, "estimate", estimates))
            rows.append(case())
    return np.array(rows)


def scene_figures(face, recto, verso):
    """Residual error, own kept, the error of colour that is left, and the strength of the grain."""
    after = hsbleed.restore(recto, verso).restored.values.astype("f4")
    usual = score.against_scene(face, recto, after)
    ghost = (score.gray(face.clean) - score.gray(recto) > 10) & (compose.blur(face.text * 1.0, 2) < 0.01)
    lifted = ghost & (abs(score.gray(after - face.clean)) < 8)
    tints = [np.log((image + 4.0) / (face.clean + 4)).std(axis=2)[lifted].mean() for image in (after, recto)]
    grains = [(each - compose.blur(each, 1.5))[lifted].std() for each in map(score.gray, (after, face.clean))]
    return (
        usual["residual_error%"],
        usual["own_kept%"],
        100 * tints[0] / tints[1],
        100 * grains[0] / grains[1],
    )


def restored_part(data, name, at, one_side):
    """A part of a leaf's recto, before and after. The verso is cut to the same rows."""
    recto, verso = (score.read(data / "leaves" / f"{name}_{side}.jpg") for side in ("recto", "verso"))
    page, behind = recto[at[0]], None if one_side else verso[at[0]]
    return [each[:, at[1]].astype("f4") for each in (page, hsbleed.restore(page, behind).restored.values)]


def paint_changed(data, one_side):
    """Per cent of a real miniature that changes by over 20 levels."""
    before, after = restored_part(data, "bnf-fr24428-130", np.s_[3200:4640, 1800:2800], one_side)
    return 100 * np.mean(abs(after - before).max(axis=2)[300:-300] > 20)


def fringes_left(data, one_side):
    """The spread of colour under a real leaf's dark bleed-through, in per cent of that on its bare paper."""
    at = np.s_[600:1300, 300:1100]
    after = np.log(restored_part(data, "hooker-46-003", at, one_side)[1] + 4)
    probes = score.read(data / "leaves" / "hooker-46-003_probes.png")[at][..., 0]
    hue = after[..., 0] - after[..., 2]
    return 100 * hue[probes == score.GHOST].std() / hue[probes == score.PAPER].std()


def pencil_kept(data, one_side):
    """Per cent of the darkness of a real folio number in pencil that remains."""
    parts = restored_part(data, "hooker-71-001", np.s_[:800, 1270:1370], one_side)
    before, after = (score.gray(each[30:130]) for each in parts)
    paper = np.quantile(before, 0.7)
    return 100 * (paper - after)[before < 0.8 * paper].sum() / (paper - before)[before < 0.8 * paper].sum()


def table(data, one_side):
    made = (scenes.leaf(scene, data, seed) for seed, scene in enumerate(scenes.SCENES))
    made = ((face, recto, None if one_side else verso) for face, recto, verso in made)
    ghost, own, tint, grain = np.array([by_rule(lambda each=each: scene_figures(*each)) for each in made]).T
    cases = score.cases_of("books", data, one_side=one_side).values()
    left, ink, faint, *_ = np.array([by_rule(lambda case=case: list(case().values())) for case in cases]).T
    columns = [ghost.mean(axis=1), own.min(axis=1), np.nanmedian(tint, axis=1), np.nanmedian(grain, axis=1)]
    columns += [left.mean(axis=1), np.nanmin(ink, axis=1), np.nanmin(faint, axis=1)]
    columns += [
        by_rule(lambda it=it: it(data, one_side)) for it in (paint_changed, fringes_left, pencil_kept)
    ]
    rows = zip(RULES, np.transpose(columns), strict=True)
    lines = [(f"`{rule}`" if RULES[rule] else rule, *(f"{each:.1f}" for each in row)) for rule, row in rows]
    return markdown((f"left out, from {'one side' if one_side else 'both sides'}", *HEADINGS), lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data")
    folder = compose.data_folder(parser.parse_args().data)
    warnings.simplefilter("ignore")
    for alone in True, False:
        print(table(folder, alone), flush=True)
