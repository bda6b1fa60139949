"""The options and files that batches have used in a folder. They tell a batch's results from a user's.

A leaf's record is the same whoever made it, so the state is kept apart: in a comment that ends index.html.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from hsbleed.io.storage.atomic import replacing
from hsbleed.pipeline.job import GUIDES, Job

PAGE = "index.html"
_START, _END = b"<!-- batch state: ", b" -->\n"


@dataclass
class State:
    """The state of an output folder.

    Attributes
    ----------
    options
        By a leaf's stem, the `options_id` of each batch that may have made its present result.
    guides
        The markup and protection files that a batch's own input has named.
    joined
        The checksum of each volume that was written as one file, by its name.
    """

    options: dict[str, list[str]] = field(default_factory=dict)
    guides: list[str] = field(default_factory=list)
    joined: dict[str, str] = field(default_factory=dict)

    def appended_to(self, page: bytes) -> bytes:
        """Return the web `page` with this state at its end."""
        text = json.dumps(asdict(self), sort_keys=True)
        for character in "<>-":  # A file's name must not end the comment.
            text = text.replace(character, f"\\u{ord(character):04x}")
        return page.partition(_START)[0] + _START + text.encode() + _END


def read_state(folder: Path) -> State:
    """Return the state of a folder. It is empty unless a batch of 0.9.0 or later has finished there."""
    with suppress(OSError, ValueError, TypeError):
        return State(**json.loads((folder / PAGE).read_bytes().partition(_START)[2].removesuffix(_END)))
    return State()


def note_start(folder: Path, jobs: list[Job]) -> State:
    """Add `jobs` to a folder's state, so that their results count as a batch's even if it is killed."""
    state = read_state(folder)
    is_stored = state != State()
    for job in jobs:
        state.options[job.stems[0]] = sorted({*state.options.get(job.stems[0], []), options_id(job)})
    guides = {str(path) for job in jobs for role, path in job.files.items() if role in GUIDES}
    state.guides = sorted({*state.guides, *guides})
    if is_stored:
        with replacing(folder / PAGE) as draft:
            draft.write_bytes(state.appended_to((folder / PAGE).read_bytes()))
    return state


def options_id(job: Job, settings: Mapping[str, Any] | None = None) -> str:
    """Return a short checksum of the options of a job, or of the `settings` in a record of its leaf.

    Files are left out, since they are compared by content; and so is ``teach``, which goes with the markup.
    """
    settings = settings or job.settings
    skipped = {*job.inputs, "teach"}
    parameters = {name: value for name, value in settings["parameters"].items() if name not in skipped}
    text = json.dumps({**settings, "parameters": parameters}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]
