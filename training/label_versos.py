"""Label the versos of real leaves with the two-sided method, to teach the one-sided one.

Rectos are left out, since they are the sides that are scored.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np

import hsbleed
from hsbleed import Label


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("output", type=Path, help="a folder for the labels")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    for verso in sorted(options.data.glob("leaves/*_verso.*")):
        recto = next(verso.parent.glob(verso.stem.replace("_verso", "_recto.*")))
        result = hsbleed.restore(verso, recto)
        labels = result.labels.values
        # Spots and folds show on both sides as well; a ghost worth learning from has writing behind it.
        behind = result.registration.onto_recto(
            (result.verso.labels.values == Label.TEXT).view("u1"), nearest=True
        )
        distance = cv2.distanceTransform(1 - behind, cv2.DIST_L2, 3)
        labels[(labels == Label.BLEED) & (distance > 1.5 * result.record["findings"]["stroke_width"])] = (
            Label.PAPER
        )
        np.save(options.output / f"{verso.stem}.npy", labels)


if __name__ == "__main__":
    main()
