"""A scribe's writing style, and the pen paths of the lines that they write. Lengths are in mm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hsbleed.simulation.letters import FORMS, WORDS, paths_of

# A side smaller than this is a detail from within the text block, and has no margins.
SMALLEST_WHOLE_PAGE = 60.0


@dataclass(frozen=True)
class WritingStyle:
    """How one scribe writes. Only `x_height` is in mm; other lengths are in x-heights."""

    x_height: float
    slant: float  # sideways shift per unit of height
    stretch: float  # width of the letters
    reach: float  # length of ascenders and descenders
    leading: float  # from one baseline to the next
    roundness: float  # 1 for flowing curves, 0 for straight cuts
    joined: float  # share of the letters that join the one before
    haste: float  # how far letters stray from their model
    nib: float  # width of a full stroke
    hairline: float  # width of the finest stroke
    nib_angle: float | None  # of a broad nib's edge to the baseline; None for a pointed nib
    forms: dict[str, list[str]]


@dataclass(frozen=True)
class Word:
    """Pen paths as ``(x, y, sharp)`` rows with y downwards, and where the word stands in the text."""

    paths: list[np.ndarray]
    line: int
    opens_sentence: bool


def random_hand(rng: np.random.Generator) -> WritingStyle:
    """An upright book hand, an italic written with a broad nib, or a round hand with a pointed one."""
    kind = rng.choice(["book", "italic", "round"], p=[0.25, 0.35, 0.4])
    book = kind == "book"
    reach = rng.uniform(0.5, 0.75) if book else rng.uniform(0.8, 1.35)
    forms = {
        letter: [known[-1]] if book else [known[index] for index in rng.integers(len(known), size=2)]
        for letter, known in FORMS.items()
    }
    return WritingStyle(
        x_height=rng.uniform(2.2, 3.0) if book else rng.uniform(1.7, 2.5),
        slant=rng.uniform(*{"book": (-0.06, 0.1), "italic": (0.05, 0.45), "round": (0.3, 0.8)}[kind]),
        stretch=rng.uniform(0.8, 1.05) if book else rng.uniform(0.9, 1.3),
        reach=reach,
        leading=1 + reach * rng.uniform(1.7, 2.3) + (0.2 if book else 0),
        roundness=rng.uniform(0.35, 1) if book else rng.uniform(0.85, 1.1),
        joined=0 if book else rng.uniform(0.5, 0.9) if kind == "italic" else rng.uniform(0.9, 1),
        haste=rng.uniform(0.3, 0.6) if book else rng.uniform(0.6, 1.4),
        nib=rng.uniform(0.2, 0.29) if book else rng.uniform(0.17, 0.27),
        hairline=rng.uniform(0.035, 0.08),
        nib_angle=None if kind == "round" else rng.uniform(0.5, 0.85),
        forms=forms,
    )


def write_lines(rng: np.random.Generator, hand: WritingStyle, height: float, width: float) -> Iterator[Word]:
    """The words that fill a side of this size."""
    pitch = hand.leading * hand.x_height
    whole = min(height, width) >= SMALLEST_WHOLE_PAGE
    margin = rng.uniform(0.05, 0.09) * min(height, width) if whole else -4 * hand.x_height
    first = (
        margin + rng.uniform(0.5, 1.3) * pitch if whole else min(height, rng.uniform(0.4, 1) * pitch) - pitch
    )
    last = height - margin if whole else height + pitch
    tilt, opens = rng.normal(0, 0.008) * hand.haste, True
    for line, baseline in enumerate(np.arange(first, last, pitch)):
        left = margin + abs(rng.normal(0, 0.25 * hand.haste if whole else 3))
        slope, phase = tilt + rng.normal(0, 0.003) * hand.haste, rng.uniform(0, 2 * np.pi)
        misfits = 0
        while misfits < 4:
            spelling, closes = str(rng.choice(WORDS)), rng.random() < 0.12
            if opens and spelling[0].upper() in FORMS:
                spelling = spelling.capitalize()
            paths = _spell(rng, hand, spelling + ("." if closes else "," * (rng.random() < 0.1)))
            length = max(path[:, 0].max() for path in paths)
            if left > width or (whole and left + length > width - margin):
                misfits += 1
                continue
            for path in paths:
                path[:, 0] += left
                sway = 0.07 * hand.haste * hand.x_height * np.sin(path[:, 0] / 9 + phase)
                path[:, 1] += baseline + slope * (path[:, 0] - width / 2) + sway
            yield Word(paths, line, opens)
            left, opens = left + length + hand.x_height * rng.uniform(0.55, 1.1), closes
            if closes and whole and rng.random() < 0.15:
                break


def _spell(rng: np.random.Generator, hand: WritingStyle, spelling: str) -> list[np.ndarray]:
    """The paths of one word, which starts at the origin."""
    runs: list[np.ndarray] = []
    marks: list[np.ndarray] = []
    cursor, can_join = 0.0, False
    for place, letter in enumerate(spelling, 1):
        # No scribe ends a word on a long s.
        final_s = letter == "s" and not spelling[place : place + 1].isalpha()
        forms = FORMS["s"][-1:] if final_s else hand.forms[letter]
        paths = [path.copy() for path in paths_of(forms[rng.integers(len(forms))])]
        size = 1 + hand.haste * rng.normal(0, 0.06, 2)
        reach, lift = hand.reach * (1 + hand.haste * rng.normal(0, 0.09)), hand.haste * rng.normal(0, 0.03)
        for path in paths:
            body = path[:, 1].clip(0, 1)
            path[:, 1] = (body + (path[:, 1] - body) * reach) * size[1] + lift
            path[:, 0] = path[:, 0] * size[0] + cursor
            path[:, :2] += hand.haste * rng.normal(0, 0.022, (len(path), 2))
        main = paths[0]
        if can_join and letter.islower() and main[0, 1] < 1.3 and rng.random() < hand.joined:
            runs[-1] = _join(runs[-1], main)
        else:
            runs.append(main)
        marks += paths[1:]
        body_points = np.concatenate(paths) if letter.isupper() else main[main[:, 1] < 1.25]
        cursor = body_points[:, 0].max() + (0.1 + 0.12 * hand.joined) * rng.uniform(0.8, 1.3)
        can_join = letter.islower() and main[-1, 0] > cursor - 0.35 and -0.2 < main[-1, 1] < 1.2
    slant, size = hand.slant + hand.haste * rng.normal(0, 0.035), 1 + hand.haste * rng.normal(0, 0.04, 2)
    for path in runs + marks:
        path[:, 0] = (path[:, 0] * hand.stretch * size[0] + slant * path[:, 1]) * hand.x_height
        path[:, 1] *= -hand.x_height * size[1]
    return runs + marks


def _join(run: np.ndarray, letter: np.ndarray) -> np.ndarray:
    """Lead the pen on into `letter`. One that starts leftwards is reached over its own top."""
    if letter[1, 0] >= letter[0, 0]:
        return np.concatenate([run, letter])
    letter[0, 2] = True
    return np.concatenate([run, letter[2:0:-1] * (1, 1, 0), letter])
