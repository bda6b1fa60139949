"""Label the versos of real leaves with the two-sided method, to teach the one-sided one.

Rectos are left out, since they are the sides that are scored.
"""

import argparse
from pathlib import Path

import numpy as np

import hsbleed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real data")
    parser.add_argument("output", type=Path, help="a folder for the labels")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    for verso in sorted(options.data.glob("leaves/*_verso.*")):
        recto = next(verso.parent.glob(verso.stem.replace("_verso", "_recto.*")))
        np.save(options.output / f"{verso.stem}.npy", hsbleed.segment(verso, recto).values)


if __name__ == "__main__":
    main()
