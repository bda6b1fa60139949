"""Results that are kept as they are measured, so that a stopped run resumes, and tables of them."""

import json
import sys
from pathlib import Path

import score

from hsbleed.io.storage.atomic import replacing

CACHE = Path(__file__).resolve().parents[1] / "out" / "benchmarks"
CACHE_FORMAT = 2


def kept(suite, method, name, case, cache=CACHE, redo=False):
    """The row of one case: as it was kept, or else measured now."""
    file = cache / suite / method.replace(" ", "-") / f"{name}.json"
    stored = json.loads(file.read_text()) if file.exists() and not redo else {}
    if stored.get("format") == CACHE_FORMAT:
        return stored["row"]
    row = {key: float(value) for key, value in case().items()}
    score.show(f"{suite} {method} {name}", row, sys.stderr)
    with replacing(file) as draft:
        draft.write_text(json.dumps({"format": CACHE_FORMAT, "row": row}))
    return row


def markdown(headings, rows, words=1):
    """A table whose first `words` columns hold words, and the others figures."""
    rules = ["---"] * words + ["---:"] * (len(headings) - words)
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in (headings, rules, *rows))
