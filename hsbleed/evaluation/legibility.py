"""How well a restored page can be read, by Tesseract or by a person who counts words."""

import os
import re
import shutil
import subprocess
import unicodedata
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from hsbleed.core.errors import InputError
from hsbleed.pipeline.views import to_gray

WORD_LISTS = ("system", "freq", "punc", "number", "unambig", "bigram")


def word_precision(words: int, wrong: int, spurious: int) -> float:
    """Return the precision of Huang et al. (2008), in per cent: ``(W - WF) / (W + WB)``.

    Parameters
    ----------
    words
        The words that this side really holds.
    wrong
        Those of them that were not kept correctly.
    spurious
        The stroke-sized patches of bleed-through or paper that were kept as text.

    Examples
    --------
    >>> word_precision(190, 20, 10)
    85.0
    """
    if not (words > 0 and 0 <= wrong <= words and spurious >= 0):
        raise InputError(
            f"{words} words with {wrong} wrong and {spurious} spurious cannot be: count at least one "
            "word, no more wrong words than words, and nothing below 0."
        )
    return 100 * (words - wrong) / (words + spurious)


def character_accuracy(
    image: Any, transcript: str, language: str = "eng", *, dictionaries: bool = True
) -> float:
    """Return the per cent of a transcript that Tesseract reads from an image: 100 minus the edits needed.

    White space is ignored, and ligatures and the long s count as their plain letters. The figure
    falls below 0 if more edits are needed than the transcript has characters.

    Parameters
    ----------
    image
        A cube, or anything that `as_cube` takes. It is read as one block of text.
    transcript
        What the page says.
    language
        Tesseract's name for the language, such as ``"lat"`` or ``"fra+eng"``.
    dictionaries
        Let Tesseract's word lists correct its reading. Barney Smith et al. (2011) turn them off, so that
        the figure reflects the shapes of the characters.
    """
    check_ocr(transcript, language)
    gray = np.rint(255 * np.nan_to_num(to_gray(image).values, nan=1).clip(0, 1)).astype("u1")
    found, wanted = _characters(recognised_text(gray, language, dictionaries)), _characters(transcript)
    return 100 * (1 - edit_distance(found, wanted) / len(wanted))


def recognised_text(gray: np.ndarray, language: str, dictionaries: bool = True) -> str:
    """Return the text that Tesseract reads from a uint8 picture."""
    options = ["-l", language, "--psm", "6"]
    options += [] if dictionaries else [word for name in WORD_LISTS for word in ("-c", f"load_{name}_dawg=0")]
    return _run("stdin", "stdout", *options, given=cv2.imencode(".png", gray)[1].tobytes())


def read_transcript(path: str | os.PathLike[str]) -> str:
    """Return the text of a UTF-8 file."""
    try:
        return Path(path).read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text: save the transcript in that encoding.") from None
    except OSError as error:
        raise InputError(f"Cannot read the transcript {path}: {error.strerror}. Check the path.") from None


def check_ocr(transcript: str, language: str) -> None:
    """Raise `InputError` unless an accuracy can be measured against `transcript`."""
    if not _characters(transcript):
        raise InputError("The transcript is empty: give the text that the page holds.")
    installed = re.findall(r"^(\S+)\s*$", _run("--list-langs"), re.MULTILINE)
    if not set(language.split("+")) <= set(installed):
        raise InputError(
            f"Tesseract has no data for the language {language!r}. Install it (Debian: apt install "
            f"tesseract-ocr-LANGUAGE), or choose from: {', '.join(installed)}."
        )


def edit_distance(one: str, other: str) -> int:
    """Return the fewest insertions, deletions and substitutions that turn one text into the other."""
    letters, places = np.array(list(map(ord, one)), int), np.arange(len(one) + 1)
    costs = places
    for done, letter in enumerate(other, 1):
        costs = np.r_[done, np.minimum(costs[1:] + 1, costs[:-1] + (letters != ord(letter)))]
        costs = np.minimum.accumulate(costs - places) + places
    return int(costs[-1])


def _characters(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).replace("\u2019", "'").split())


def _run(*arguments: str, given: bytes = b"") -> str:
    """Run Tesseract with `given` as its standard input, and return its output."""
    if (program := shutil.which("tesseract")) is None:
        raise InputError(
            "Character accuracy needs the Tesseract program, which is not on the PATH. Install it "
            "(Debian: apt install tesseract-ocr; macOS: brew install tesseract; Windows: its installer)."
        )
    # Tesseract's own threads slow it down on a busy machine.
    env = os.environ | {"OMP_THREAD_LIMIT": "1"}
    process = subprocess.run([program, *arguments], input=given, capture_output=True, env=env, check=False)
    if process.returncode:
        said = " ".join(process.stderr.decode(errors="replace").split())
        raise InputError(f"Tesseract failed ({said}). Check its installation, or try a smaller image.")
    return process.stdout.decode(errors="replace")
