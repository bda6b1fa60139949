"""Sheets of print in many scripts, of music, of line drawings and of modelled handwriting."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
from matplotlib import font_manager, get_data_path
from PIL import Image, ImageDraw, ImageFont

from hsbleed.core.cube import PAPER_REFLECTANCE
from hsbleed.imaging.resampling import downsample
from hsbleed.page.writing import measure_writing
from hsbleed.simulation.canvas import Canvas, blur
from hsbleed.simulation.hand import random_hand, write_lines
from hsbleed.simulation.letters import WORDS
from hsbleed.simulation.library import Sheet
from hsbleed.simulation.materials import GREEN
from hsbleed.simulation.pen import ink_words

# Fonts that are not installed are left out. Matplotlib brings those of the first row.
LATIN = (
    *("DejaVuSans", "DejaVuSerif", "STIXGeneral", "STIXGeneralItalic"),
    *("EBGaramond12-Regular", "EBGaramond12-Italic", "EBGaramond08-Regular", "OldStandard-Regular"),
    *("OldStandard-Italic", "OldStandard-Bold", "C059-Roman", "P052-Roman", "P052-Italic", "P052-Bold"),
    *("NimbusRoman-Regular", "NimbusMonoPS-Regular", "NimbusMonoPS-Bold", "URWBookman-Light"),
    *("LiberationSans-Regular", "LiberationSans-Bold", "Z003-MediumItalic", "Blankenburg", "Blankenburg"),
    *("Joscelyn", "Joscelyn", "DancingScript-Regular", "KaushanScript", "dkg", "Breip"),
)
HANDS = ("DejaVuSans", "dkg", "dkg", "Breip", "Breip", "DancingScript-Regular", "KaushanScript")
# A font, and the first and last code point of its letters.
SCRIPTS = (
    *(("STIXGeneral", 0x3B1, 0x3C9), ("DejaVuSerif", 0x430, 0x44F), ("GFSDidot", 0x3B1, 0x3C9)),
    *(("NotoNastaliqUrdu-Regular", 0x633, 0x63A), ("NotoNastaliqUrdu-Regular", 0x641, 0x64A)),
    *(("Amiri-Regular", 0x627, 0x63A), ("NotoNaskhArabic-Regular", 0x641, 0x64A)),
    *(("NotoSerifHebrew-Regular", 0x5D0, 0x5EA), ("NotoRashiHebrew-Regular", 0x5D0, 0x5EA)),
    *(("NotoSerifDevanagari-Regular", 0x915, 0x939), ("NotoSerifArmenian-Regular", 0x561, 0x586)),
    *(("NotoSerifEthiopic-Regular", 0x1200, 0x1247), ("NotoSansSyriac-Regular", 0x712, 0x72C)),
    *(("NotoSerifTibetan-Regular", 0xF49, 0xF66), ("NotoSerifThai-Regular", 0xE01, 0xE2E)),
    ("wqy-microhei", 0x4E00, 0x6FFF),
)
# The kind of each sheet, by its index in a cycle.
KINDS = (*["print"] * 9, "music", "music", "music", "hand", "hand", "drawing", "numbers")
SIDE = 560
# Sheets are drawn this many times larger, for smooth edges.
FINER = 2


@cache
def typeset_sheet(index: int, seed: int = 0) -> Sheet:
    """Return a sheet with ink of density about 1, spread or starved and uneven as a press leaves it."""
    canvas, kind = Canvas([seed, index], SIDE), KINDS[index % len(KINDS)]
    if kind == "hand":
        hand, per_mm = random_hand(canvas.rng), canvas.uniform(7, 13)
        words = list(write_lines(canvas.rng, hand, SIDE / per_mm, SIDE / per_mm))
        inking = ink_words(canvas.rng, hand, words, (SIDE, SIDE), per_mm)
        ink, text = blur(inking.amount, 0.6), inking.text
    else:
        draw = {"print": _print, "numbers": _numbers, "music": _music}.get(kind)
        image = Image.new("L", (FINER * SIDE,) * 2)
        if draw:
            draw(canvas, ImageDraw.Draw(image))
        cover = downsample(np.array(image, "f4") / 255, FINER) if draw else _drawing(canvas)
        if canvas.chance(0.6):
            rough = blur(cover, 0.8) * canvas.uneven(0.2, 2, 5) * canvas.uneven(0.15, 25)
            cover = ((rough - canvas.uniform(0.22, 0.42)) * 3 + 0.5).clip(0, 1)
        ink, text = -np.log(1 - 0.65 * blur(cover, canvas.log_uniform(0.3, 1))), cover > 0.38
        if canvas.chance(0.8):
            ink *= canvas.uneven(0.22, 12, 60) * canvas.uneven(0.2, 2.5)
    writing, zeros = measure_writing(np.exp(-ink)), canvas.zeros()
    planes = [PAPER_REFLECTANCE * np.exp(-ink), text, zeros, zeros + 1, zeros + 1, zeros, zeros + np.nan]
    return Sheet(np.dstack(planes).astype("f2"), (GREEN,), writing.stroke, writing.ink, kind)


@cache
def _fonts() -> list[Path]:
    found = font_manager.findSystemFonts() + font_manager.findSystemFonts([f"{get_data_path()}/fonts/ttf"])
    found += map(str, Path("/usr/share/fonts").glob("*type/*/*.[ot]t[fc]"))
    return sorted(map(Path, found), key=lambda path: path.stem)


@cache
def _font(name: str) -> Path | None:
    return next((path for path in _fonts() if path.stem.startswith(name)), None)


def _print(canvas: Canvas, pen: ImageDraw.ImageDraw) -> None:
    choices = SCRIPTS if canvas.chance(0.33) else [(name, 0, 0) for name in LATIN]
    name, first, last = canvas.pick([choice for choice in choices if _font(choice[0])])
    size = FINER * canvas.log_uniform(22, 60)
    font = ImageFont.truetype(str(_font(name)), size)

    def word() -> str:
        if first or canvas.chance(0.15):
            letters = canvas.rng.integers(
                first or ord("a"), (last or ord("z")) + 1, canvas.rng.integers(2, 8)
            )
            return "".join(map(chr, letters))
        plain = canvas.pick(WORDS) + canvas.pick(["", "", "", "", ",", ".", ";"])
        return canvas.pick([plain] * 9 + [plain.title(), plain.upper(), str(canvas.rng.integers(2000))])

    for top in np.arange(0, FINER * SIDE, size * canvas.log_uniform(1, 1.9)):
        line = " ".join(word() for _ in range(canvas.rng.integers(2, 7) if canvas.chance(0.12) else 20))
        pen.text((-canvas.uniform(0, size), top), line, 255, font)


def _numbers(canvas: Canvas, pen: ImageDraw.ImageDraw) -> None:
    """Folio numbers and shelfmarks, far apart."""
    for top, left in np.ndindex(4, 3):
        name = canvas.pick([name for name in HANDS if _font(name)])
        font = ImageFont.truetype(str(_font(name)), FINER * canvas.log_uniform(30, 90))
        words = canvas.pick(["{}"] * 6 + ["f.{}", "No {}", "[{}]", "{}v", "{}.", "NB", "x", "IV"])
        place = (np.add([left, top], canvas.rng.uniform(0.35, 0.65, 2)) / (3, 4) * FINER * SIDE).tolist()
        pen.text(place, words.format(round(canvas.log_uniform(2, 999))), 255, font, "mm")


def _music(canvas: Canvas, pen: ImageDraw.ImageDraw) -> None:
    """Staves with round, square or diamond notes, which may be hollow."""
    gap, width, lines = FINER * canvas.uniform(8, 22), canvas.pick(range(2, 7)), canvas.pick([4, 5, 5])
    corners, tone = canvas.pick([4, 4, 16]), canvas.pick([255, 255, 150])
    for top in np.arange(gap, FINER * SIDE, gap * canvas.uniform(7, 11)):
        for y in top + gap * np.arange(lines):
            pen.line((0, y, FINER * SIDE, y), tone, width)
        for x in np.cumsum(canvas.rng.uniform(1.4, 4.5, 60)) * gap:
            y, up = top + gap * canvas.rng.integers(2 * lines - 1) / 2, canvas.pick([-1, 1])
            if canvas.chance(0.08):
                pen.line((x, top, x, top + (lines - 1) * gap), 255, width + 1)
                continue
            turn = 45 * (lines == 5 and canvas.chance(0.85))
            pen.regular_polygon((x, y, 0.6 * gap), corners, turn, 255 * canvas.chance(0.7), 255, width + 2)
            stem = x + (0 if turn and corners == 4 else up * 0.5 * gap)
            pen.line((stem, y, stem, y - up * gap * canvas.pick([0, 2, 3.3, 3.3])), 255, width + 1)
            if canvas.chance(0.12):
                pen.line(
                    (stem, y - up * 3.3 * gap, stem + 3 * gap, y - up * canvas.uniform(2, 4) * gap), 255, 9
                )


def _drawing(canvas: Canvas) -> np.ndarray:
    """Contours and hatching, as in a woodcut, a map or a flourished initial."""
    land = canvas.field(25, 90)
    slope = cv2.magnitude(*np.gradient(land)) + 1e-4
    outlines = np.abs(land % 1 - 0.5) / slope < canvas.log_uniform(0.8, 3)
    waves = np.sin((canvas.distance(1) + 5 * canvas.field(70)) / canvas.log_uniform(1, 2.2))
    hatching = (waves > canvas.uniform(-0.2, 0.7)) & (land % 3 < 0.5) & (canvas.field(80) > -0.3)
    return blur((outlines | hatching | (land > canvas.uniform(1.5, 3))).astype("f4"), 0.6)
