"""What each rule of `auto` is worth: the same cases from one side, with one rule left out at a time."""

import argparse
import hashlib
import warnings
from contextlib import ExitStack
from unittest import mock

import compose
import numpy as np
import scenes
import score
from results import markdown

import hsbleed
from hsbleed.segmentation.auto import colour_rules, first_look, lone_marks, network, rules


def unchanged(first, *_):
    return first


# Each rule as the functions that carry it out, and what stands in for them.
RULES = {
    "none": [],
    "1. a spectrum alone condemns nothing": [
        (first_look, "corroborated", unchanged),
        (colour_rules, "with_second_inks", unchanged),
    ],
    "2. in doubt it stays": [
        (rules, "where_likely", unchanged),
        (rules, "safe_share", unchanged),
        (rules, "may_be_text", lambda text, *_: text > 255),
    ],
    "3. bare paper settles it": [
        (rules, "settled_on_paper", unchanged),
        (rules, "without_grain", unchanged),
        (rules, "with_haze", unchanged),
    ],
    "4. a ghost needs a source": [
        (rules, "limited_to_source", unchanged),
        (rules, "sparing_lines", unchanged),
        (colour_rules, "limited_to_colour", unchanged),
    ],
    "5. the spectrum drifts": [(rules, "drift_on_paper", lambda components, *_: 0 * components)],
    "6. a lone mark stays whole": [(lone_marks, "keep_lone_marks", lambda *_: None)],
}
# Real cases: the suite, the case and the figure.
REAL = (
    ("unseen", "persian-08", "F"),
    ("unseen", "2017-H19", "ink_kept%"),
    ("multispectral", "z35", "typing_kept%"),
    ("leaves", "hooker-53-005", "faint_kept%"),
    ("leaves", "kant1784-0003", "probe_contrast%"),
)


class Remembering:
    """Stands in for the network, which most rules leave with the same input."""

    def __init__(self):
        self.session, self.known = network._session(), {}

    def run(self, outputs, inputs):
        key = hashlib.sha1(inputs["channels"][..., ::3, ::3].tobytes()).digest()
        if key not in self.known:
            self.known[key] = self.session.run(outputs, inputs)
        return self.known[key]


def scene_figures(face, recto):
    """Residual error, own kept, the error of colour that is left, and the strength of the grain."""
    after = hsbleed.restore(recto).restored.values.astype("f4")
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


def paint_changed(data):
    """Per cent of a real miniature that changes by over 20 levels."""
    page = score.read(data / "leaves" / "bnf-fr24428-130_recto.jpg")[3200:4640, 1500:3100]
    change = abs(hsbleed.restore(page).restored.values.astype(int) - page).max(axis=2)
    return 100 * np.mean(change[300:-300, 300:-300] > 20)


def fringes_left(data):
    """The spread of colour under a real leaf's deep ghost, in per cent of that on its bare paper."""
    at, leaf = np.s_[600:1300, 300:1100], data / "leaves" / "hooker-46-003"
    after = np.log(hsbleed.restore(score.read(f"{leaf}_recto.jpg")[at]).restored.values + 4.0)
    hue, probes = after[..., 0] - after[..., 2], score.read(f"{leaf}_probes.png")[at][..., 0]
    return 100 * hue[probes == score.GHOST].std() / hue[probes == score.PAPER].std()


def by_rule(case):
    with mock.patch.object(network, "_session", return_value=Remembering()):
        rows = []
        for without in RULES.values():
            with ExitStack() as stack:
                for patch in without:
                    stack.enter_context(mock.patch.object(*patch))
                rows.append(case())
    return np.array(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data")
    data = compose.data_folder(parser.parse_args().data)
    warnings.simplefilter("ignore", hsbleed.InputWarning)
    made = (scenes.leaf(scene, data, seed)[:2] for seed, scene in enumerate(scenes.SCENES))
    ghost, own, tint, grain = np.array([by_rule(lambda each=each: scene_figures(*each)) for each in made]).T
    columns = [ghost.mean(axis=1), own.min(axis=1), np.nanmedian(tint, axis=1), np.nanmedian(grain, axis=1)]
    for suite, name, figure in REAL:
        case = score.cases_of(suite, data, one_side=True)[name]
        columns.append(by_rule(lambda case=case, figure=figure: case()[figure]))
    columns += [by_rule(lambda: paint_changed(data)), by_rule(lambda: fringes_left(data))]
    headings = (
        "residual error",
        "worst own kept",
        "colour left",
        "grain",
        *(f"{name}: {it}" for _, name, it in REAL),
        "paint changed",
        "fringes",
    )
    rows = zip(RULES, np.transpose(columns), strict=True)
    print(
        markdown(
            ("rule left out", *headings), [(rule, *(f"{each:.1f}" for each in row)) for rule, row in rows]
        )
    )
