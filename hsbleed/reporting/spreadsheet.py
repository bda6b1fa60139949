"""CSV files in which no text can turn into a formula when a spreadsheet opens them."""

import csv
import io
import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

# Where the list separator is a semicolon or a tab, a cell also starts after one of those.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def csv_bytes(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """Return a table as CSV, in UTF-8 with a byte order mark for Excel. None and NaN are empty cells.

    >>> csv_bytes(["name", "score"], [["=1+1", -2.5]]).decode("utf-8-sig").split()
    ['name,score', "'=1+1,-2.5"]
    """
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in (header, *rows))
    return text.getvalue().encode("utf-8-sig", errors="replace")


def _cell(value: Any) -> Any:
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return ""
    return value if isinstance(value, Real) else _FORMULA.sub(r"\1'", str(value))
