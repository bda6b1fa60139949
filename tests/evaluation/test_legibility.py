import shutil

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from hsbleed.evaluation import character_accuracy, legibility, word_precision
from hsbleed.evaluation.legibility import edit_distance

needs_tesseract = pytest.mark.skipif(not shutil.which("tesseract"), reason="tesseract is not on the PATH")


@pytest.fixture
def line():
    picture = Image.new("L", (420, 70), 230)
    ImageDraw.Draw(picture).text((15, 15), "the first manuscript", 20, ImageFont.load_default(36))
    return np.array(picture)


@pytest.mark.parametrize(
    ("one", "other", "edits"), [("kitten", "sitting", 3), ("", "ink", 3), ("verso", "", 5), ("xxab", "ab", 2)]
)
def test_edit_distance(one, other, edits):
    assert edit_distance(one, other) == edits


@needs_tesseract
def test_wrong_letters_count_but_spaces_and_ligatures_do_not(line):
    assert character_accuracy(line, "the \ufb01r\u017ft\nmanuscriXX") == pytest.approx(100 * 16 / 18)


@needs_tesseract
def test_without_dictionaries_every_word_list_of_tesseract_is_off(line, monkeypatch):
    commands, run = [], legibility._run
    monkeypatch.setattr(
        legibility, "_run", lambda *words, **given: commands.append(words) or run(*words, **given)
    )
    assert character_accuracy(line, "the first manuscript", dictionaries=False) == 100
    switches = {word.removesuffix("=0") for word in commands[-1] if word.endswith("=0")}
    known = {row.split()[0] for row in run("--print-parameters").splitlines() if row}
    assert switches == {name for name in known if name.startswith("load_") and name.endswith("_dawg")}


@needs_tesseract
def test_a_missing_language_is_named(line, refused):
    with refused("'--help'", "no data for the language", "choose from: eng"):
        character_accuracy(line, "text", "--help")


def test_a_missing_tesseract_is_explained(line, monkeypatch, tmp_path, refused):
    monkeypatch.setenv("PATH", str(tmp_path))
    with refused("Tesseract", "not on the PATH", "apt install tesseract-ocr"):
        character_accuracy(line, "text")


@pytest.mark.parametrize("counts", [(0, 0, 0), (5, 6, 0), (5, 1, -1)])
def test_impossible_word_counts_are_refused(counts, refused):
    with refused(f"{counts[0]} words", "cannot be", "count at least one word"):
        word_precision(*counts)
