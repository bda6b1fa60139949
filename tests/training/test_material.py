"""Labels, the held-out part, the configuration and the scores. None of these needs PyTorch."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed.pipeline.job import Job
from hsbleed.segmentation.auto.model import Thresholds, load_model
from hsbleed.simulation import simulate_leaf, simulate_page
from hsbleed.simulation.examples import example
from hsbleed.simulation.typeset import typeset_sheet
from hsbleed.training.config import MIX, Config, read_config
from hsbleed.training.material import RealSide, labelled_sides, split
from hsbleed.training.run import warn_of_lost_ink
from hsbleed.training.validation import Validation


def sides_in(folder, config=Config()):  # noqa: B008
    (cache := folder / "work").mkdir(exist_ok=True)
    return labelled_sides([folder], "name", Job({}), load_model(), config, cache)


def test_the_labels_of_a_leaf_of_cubes_follow_its_true_bleed_through(tmp_path):
    leaf = simulate_leaf((260, 400), 1, wavelengths=[450, 550, 650, 750, 850])
    for name, side in zip("rv", leaf, strict=True):
        hsbleed.save_cube(side.cube, tmp_path / f"1{name}.hdr")
    for found, side in zip(sides_in(tmp_path), leaf, strict=True):
        sheet, inner = found.sheet, np.s_[:, 28:-28]
        assert sheet.wavelengths == pytest.approx([450, 550, 650, 750, 850])
        known = sheet.plane("ghost_weight") > 0.5
        assert np.corrcoef(sheet.plane("ghost")[known], side.ghost[inner][known])[0, 1] > 0.9
        assert ((sheet.plane("text") > 0.5) == side.text[inner]).mean() > 0.95

    (verso,) = sides_in(tmp_path, Config(labels_only=["*/1r"]))
    assert verso.name.endswith("1v")
    assert np.isnan(verso.sheet.plane("behind")).all()


def test_markup_beside_a_side_labels_it(tmp_path):
    page = simulate_page((200, 260), 2)
    markup = np.zeros((200, 260, 4), "u1")
    markup[:60][page.bleed[:60]] = 0, 255, 0, 255
    Image.fromarray(page.cube.values).save(tmp_path / "a.png")
    Image.fromarray(markup).save(tmp_path / "a.markup.png")
    (side,) = sides_in(tmp_path)
    marked = markup[..., 3] > 0
    assert not side.sheet.plane("text")[marked].any()
    assert (side.sheet.plane("text_weight")[marked] == 1).all()
    assert side.sheet.plane("text_weight")[~marked].max() < 0.5


@pytest.mark.parametrize(("books", "leaves"), [(6, 2), (1, 4), (1, 1)])
def test_nothing_that_is_held_out_is_learned_from(books, leaves):
    sheet = typeset_sheet(0)
    sides = [
        RealSide(f"b{book}", f"b{book}/{leaf}{side}", f"{book}-{leaf}", sheet)
        for book, leaf, side in np.ndindex(books, leaves, 2)
    ]
    learned, held = split(sides, Config())
    assert len({side.book for side in held}) == 1
    assert sum(len(side.sheet.planes) for side in learned + held) == len(sides) * len(sheet.planes)
    if books * leaves > 1:
        unit = "book" if books > 1 else "leaf"
        assert not {getattr(side, unit) for side in learned} & {getattr(side, unit) for side in held}


def test_the_recipe_is_a_valid_configuration():
    config = read_config(Path(__file__).parents[2] / "training" / "recipe.toml")
    assert config.held_out
    assert config.mix == MIX


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        ("bach = 3", "unknown key 'bach'", "batch"),
        ("batch = 2.5", "batch is 2.5", "whole number"),
        ("[mix]\nreal = 2", "real is 2", "from 0 to 1"),
        ("held_out = 'a'", "held_out is 'a'", "a list"),
        ("batch =", "TOML", "Correct"),
    ],
)
def test_a_wrong_configuration_is_refused(tmp_path, refused, text, cause, remedy):
    (tmp_path / "my.toml").write_text(text)
    with refused("my.toml", cause, remedy):
        read_config(tmp_path / "my.toml")


def test_the_scores_see_thresholds_that_leave_bleed_through_or_lose_ink():
    mix = dict.fromkeys(MIX, 0)
    model = load_model()
    validation = Validation({"real": [example([], mix, 256, 0, index) for index in range(3)]}, model)
    usual, timid = (validation.scores(each)["real"] for each in (None, Thresholds(safe_logit_bias=-8)))
    assert usual["bleed_through_left"] + 20 < timid["bleed_through_left"]
    assert timid["ink_lost"] <= usual["ink_lost"] < 2

    validation.model = replace(model, thresholds=Thresholds(safe_logit_bias=-2))
    assert validation.fitted({"real": {"ink_lost": 2}}).safe_logit_bias > -2
    with pytest.warns(hsbleed.InputWarning, match=r"loses more ink.*1\.50% against 0\.50%"):
        warn_of_lost_ink(Path("my.model"), {"real": {"ink_lost": 0.5}}, {"real": {"ink_lost": 1.5}})
