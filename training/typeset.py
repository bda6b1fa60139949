"""Sheets of print in many scripts, of music and of line drawings, set from Debian's fonts."""

from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hsbleed.imaging.resampling import downsample
from hsbleed.page.writing import measure_writing
from training.dice import Dice, blur
from training.sheets import Sheet

PACKAGES = (
    "fonts-noto-core fonts-dejavu-core fonts-liberation2 fonts-ebgaramond fonts-blankenburg "
    "fonts-oldstandard fonts-dancingscript fonts-kaushanscript fonts-joscelyn fonts-wqy-microhei "
    "fonts-hosny-amiri fonts-dkg-handwriting fonts-breip fonts-urw-base35 fonts-gfs-didot wfrench "
    "wamerican mate-backgrounds"
)
SHARE = Path("/usr/share")
LATIN = (
    *("EBGaramond12-Regular", "EBGaramond12-Italic", "EBGaramond08-Regular", "OldStandard-Regular"),
    *("OldStandard-Italic", "OldStandard-Bold", "C059-Roman", "P052-Roman", "P052-Italic", "P052-Bold"),
    *("NimbusRoman-Regular", "NimbusMonoPS-Regular", "NimbusMonoPS-Bold", "URWBookman-Light", "DejaVuSans"),
    *("LiberationSans-Regular", "Z003-MediumItalic", "Blankenburg", "Blankenburg", "Blankenburg", "Joscelyn"),
    *("Joscelyn", "DancingScript-Regular", "KaushanScript", "dkg", "Breip"),
)
# A font, and the code points of its letters.
SCRIPTS = (
    *(("GFSDidot", 0x3B1, 0x3C9), ("OldStandard-Regular", 0x430, 0x44F), ("Amiri-Regular", 0x627, 0x63A)),
    *(("NotoNastaliqUrdu-Regular", 0x633, 0x63A), ("NotoNastaliqUrdu-Regular", 0x641, 0x64A)),
    *(("NotoNaskhArabic-Regular", 0x641, 0x64A), ("NotoSerifHebrew-Regular", 0x5D0, 0x5EA)),
    *(("NotoRashiHebrew-Regular", 0x5D0, 0x5EA), ("NotoSerifDevanagari-Regular", 0x915, 0x939)),
    *(("NotoSerifArmenian-Regular", 0x561, 0x586), ("NotoSerifEthiopic-Regular", 0x1200, 0x1247)),
    *(("NotoSansSyriac-Regular", 0x712, 0x72C), ("NotoSerifTibetan-Regular", 0xF49, 0xF66)),
    *(("wqy-microhei", 0x4E00, 0x6FFF), ("NotoSerifThai-Regular", 0xE01, 0xE2E)),
)
SIDE = 560
# Sheets are drawn this many times larger, for smooth edges.
FINER = 2


def installed(pattern: str) -> list[Path]:
    if not (found := sorted(SHARE.glob(pattern))):
        raise SystemExit(f"Nothing matches {SHARE / pattern}. Install the Debian packages: {PACKAGES}")
    return found


def _print(dice: Dice, words: list[str]) -> np.ndarray:
    name, *letters = dice.pick(SCRIPTS) if dice.chance(0.33) else (dice.pick(LATIN),)
    size = FINER * dice.between(22, 60)
    font = ImageFont.truetype(installed(f"fonts/*type/*/{name}*")[0], size)
    sheet = Image.new("L", (FINER * SIDE,) * 2)

    def word() -> str:
        if letters:
            return "".join(map(chr, dice.rng.integers(letters[0], letters[1] + 1, dice.rng.integers(2, 8))))
        plain = dice.pick(words)[: dice.rng.integers(2, 11)] + dice.pick(["", "", "", "", ",", ".", ";"])
        return dice.pick([plain] * 9 + [plain.title(), plain.upper(), str(dice.rng.integers(2000))])

    for top in np.arange(0, sheet.height, size * dice.between(1, 1.9)):
        line = " ".join(word() for _ in range(dice.rng.integers(2, 7) if dice.chance(0.12) else 16))
        ImageDraw.Draw(sheet).text((-dice.uniform(0, size), top), line, 255, font)
    return np.array(sheet)


def _music(dice: Dice) -> np.ndarray:
    gap, line = FINER * dice.uniform(8, 20), int(dice.rng.integers(2, 6))
    font = ImageFont.truetype(installed("fonts/*type/*/NotoMusic*")[0], 4 * gap)
    sheet = Image.new("L", (FINER * SIDE,) * 2)
    pen, lines = ImageDraw.Draw(sheet), dice.pick([4, 5, 5, 5])
    signs = "\U0001d15d\U0001d15e\U0001d15f\U0001d15f\U0001d15f\U0001d160\U0001d161\U0001d13d\U0001d11e♭♯"
    for top in np.arange(gap, sheet.height, gap * dice.uniform(7, 11)):
        for index in range(lines):
            pen.line((0, top + index * gap, sheet.width, top + index * gap), 255, line)
        for x in np.cumsum(dice.rng.uniform(1.6, 4.5, 60)) * gap:
            y = top + gap * dice.rng.integers(10) / 2
            if dice.chance(0.1):
                pen.line((x, top, x, top + (lines - 1) * gap), 255, line + 1)
            elif lines == 4:
                pen.rectangle((x, y - gap / 2, x + gap, y + gap / 3), 255)
            else:
                pen.text((x, y), dice.pick(signs), 255, font, "ls")
                if dice.chance(0.15):
                    pen.line((x + gap, y - 3.5 * gap, x + 4 * gap, y - dice.uniform(2.5, 4.5) * gap), 255, 9)
    return np.array(sheet)


def _drawing(dice: Dice) -> np.ndarray:
    """Contours and hatching, as in a woodcut, a map or a flourished initial."""
    land = dice.field(dice.between(25, 90))
    slope = np.hypot(*np.gradient(land)) + 1e-4
    outlines = np.abs(land % 1 - 0.5) / slope < dice.between(0.8, 3)
    hatching = np.sin((dice.distance(1) + 5 * dice.field(70)) / dice.between(1, 2.2)) > dice.uniform(
        -0.2, 0.7
    )
    cover = outlines | (hatching & (land % 3 < 0.5) & (dice.field(80) > -0.3)) | (land > dice.uniform(1.5, 3))
    return cv2.resize(blur(cover.astype("f4"), 0.6) * 255, None, fx=FINER, fy=FINER)


def typeset_sheets(count: int, seed: int) -> list[Sheet]:
    """Ink of density about 1, spread or starved and uneven as a press leaves it."""
    dice = Dice(seed, SIDE)
    words = [word for name in ("american-english", "french") for word in words_of(name)]
    sheets = []
    for index in range(count):
        drawn = _music(dice) if index % 9 == 0 else _drawing(dice) if index % 19 == 1 else _print(dice, words)
        cover = downsample(drawn.astype("f4") / 255, FINER)
        if dice.chance(0.65):
            rough = dice.uniform(0.02, 0.1) * dice.field(dice.between(2, 5)) + 0.05 * dice.field(25)
            cover = ((blur(cover, 0.8) * (1 + 2 * rough) - dice.uniform(0.22, 0.42)) * 3 + 0.5).clip(0, 1)
        inking = dice.uniform(0, 0.22) * dice.field(dice.between(12, 60)) + dice.uniform(0, 0.2) * dice.field(
            2.5
        )
        ink = -np.log(1 - 0.65 * blur(cover, dice.between(0.4, 1))) * np.exp(inking)
        text = (cover > 0.38).astype("f4")
        writing = measure_writing(np.exp(-ink))
        planes = np.dstack([ink, ink, ink, text])
        sheets.append(Sheet(None, planes, None, writing.stroke, writing.ink, np.argwhere(text)[::23]))
    return sheets


def words_of(language: str) -> list[str]:
    return installed(f"dict/{language}")[0].read_text("utf-8").split()[::20]
