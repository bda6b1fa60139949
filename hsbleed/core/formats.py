"""The rule for all that hsbleed stores: formats count up from 1, and a release reads every earlier one."""

import json
from numbers import Integral
from typing import Any

from hsbleed.core.errors import InputError
from hsbleed.core.version import VERSION


class LaterFormatError(InputError):
    """A file that seems intact, but is from a later release."""


def check_format(found: Any, newest: int, name: object) -> None:
    """Refuse the file `name` unless its format number is from 1 to `newest`."""
    if isinstance(found, bool) or not isinstance(found, Integral) or int(found) < 1:
        raise InputError(f"{name} is damaged: its format number is {found!r:.40}. Copy the file again.")
    if int(found) > newest:
        raise LaterFormatError(
            f"{name} was written by a later hsbleed: its format is {found}, and hsbleed {VERSION} reads "
            f"up to {newest}. Upgrade hsbleed."
        )


def parsed_json(text: str | bytes, name: object, remedy: str) -> Any:
    """The content of JSON text, or an error that names the line at fault. None if it is no JSON at all."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not error.doc.lstrip().startswith("{"):
            return None
        cause = f"line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}"
        raise InputError(f"{name} is damaged: its JSON fails in {cause}. {remedy}") from None
    except (ValueError, RecursionError):
        return None
