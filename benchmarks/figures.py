"""Remake every table of figures and every picture in the README and the manual.

A block between `<!-- figures: NAME -->` and `<!-- end -->` is replaced by what that script prints.
"""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

from results import CACHE

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?<=<!-- figures: )(\w+) -->\n.*?(?=<!-- end -->)", re.S)
PICTURES = ("picture", "viewer_picture")


def remake(name):
    printed = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / f"{name}.py"], stdout=subprocess.PIPE, text=True, check=True
    ).stdout
    for page in PAGES:
        text = page.read_text("utf-8")
        new = BLOCK.sub(
            lambda old: f"{name} -->\n\n{printed.strip()}\n\n" if old[1] == name else old[0], text
        )
        if new != text:
            page.write_text(new, "utf-8", newline="\n")


if __name__ == "__main__":
    # The README's figures come last, as they repeat the others.
    names = [*(name for page in PAGES[::-1] for name in BLOCK.findall(page.read_text("utf-8"))), *PICTURES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default all: {', '.join(names)}")
    parser.add_argument("--resume", action="store_true", help="use the results that earlier runs kept")
    options = parser.parse_args()
    if unknown := set(options.names) - set(names):
        parser.error(f"There are no figures called {', '.join(unknown)}. Choose from: {', '.join(names)}.")
    if not options.resume:
        shutil.rmtree(CACHE, ignore_errors=True)
    for each in options.names or names:
        remake(each)
