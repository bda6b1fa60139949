"""The model file of `auto`: the network, the thresholds fitted for it, and how it was trained.

The file is a ZIP archive of ``model.json`` and ``network.onnx``.
"""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, field
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from hsbleed.core.errors import InputError
from hsbleed.core.formats import LaterFormatError, check_format
from hsbleed.core.onnx import session_of

FORMAT = 1
DEFAULT_NAME = "default.model"
DESCRIPTION, NETWORK = "model.json", "network.onnx"
# The shipped model has 1.4 MB. The limit keeps a cube that was given by mistake out of memory.
MAX_BYTES = 64_000_000
MAX_LOGIT_BIAS = 8
REMEDY = "Give a file that hsbleed train wrote, or copy it again."

# The fields of ONNX's messages that a network may have, by number. A name is the kind of a nested message.
# This leaves out external data, functions and subgraphs.
ONNX_FIELDS: dict[str, dict[int, str | None]] = {
    "model": {**dict.fromkeys([1, 2, 3, 8, 14]), 7: "graph"},
    "graph": {**dict.fromkeys([2, 11, 12, 13]), 1: "node", 5: "tensor"},
    "node": {**dict.fromkeys([1, 2, 3, 7]), 4: "operator", 5: "attribute"},
    "attribute": {**dict.fromkeys([1, 2, 3, 4, 8, 20]), 5: "tensor"},
    "tensor": dict.fromkeys([1, 2, 4, 5, 7, 8, 9]),
}
OPERATORS = (b"QLinearConv", b"QLinearAdd", b"Constant", b"Resize")


@dataclass(frozen=True)
class Thresholds:
    """The values that turn the network's probabilities into decisions, at strength 0.5.

    Attributes
    ----------
    text
        A pixel is labelled text from this probability of text.
    possible_text, possible_text_alone
        A pixel is not changed from this probability of text. The second applies when neither a verso nor
        a distinct spectrum shows the source of the bleed-through.
    ghost
        Nothing is removed below this probability of bleed-through.
    safe_logit_bias
        Added to the logit of the share that is safe to remove, which is trained to be too cautious.
    """

    text: float = 0.45
    possible_text: float = 0.14
    possible_text_alone: float = 0.05
    ghost: float = 0.4
    safe_logit_bias: float = 3.5

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            low, high = (-MAX_LOGIT_BIAS, MAX_LOGIT_BIAS) if name == "safe_logit_bias" else (0.005, 0.995)
            if not isinstance(value, int | float) or not low <= value <= high:
                raise InputError(f"the threshold {name} is {value!r:.40}, but must be from {low} to {high}")


@dataclass(frozen=True)
class Model:
    """A trained network with its thresholds.

    Attributes
    ----------
    name
        The name of its file.
    checksum
        The SHA-256 of its file.
    weights
        The network, as int8 ONNX.
    training
        How it was trained, JSON-ready.
    """

    name: str
    checksum: str
    weights: bytes = field(repr=False)
    thresholds: Thresholds
    training: dict[str, Any] = field(repr=False, compare=False)

    @cached_property
    def weights_checksum(self) -> str:
        """The SHA-256 of the network alone."""
        return hashlib.sha256(self.weights).hexdigest()

    def run(self, channels: np.ndarray) -> np.ndarray:
        """Return the network's uint8 outputs for uint8 ``(batch, channel, y, x)``."""
        (outputs,) = session_of(self.weights).run(None, {"channels": channels})
        return outputs


def load_model(path: Path | str | None = None) -> Model:
    """Read a model file, or the model that comes with hsbleed. No code from the file is run."""
    if path is None:
        return _default_model()
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The model {path} cannot be read: {error.strerror}. {REMEDY}") from None
    return _checked_model(content, path)


def model_bytes(weights: bytes, thresholds: Thresholds, training: dict[str, Any]) -> bytes:
    """Return the content of a model file. Equal arguments give equal bytes."""
    description = {"format": FORMAT, "thresholds": asdict(thresholds), "training": training}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(DESCRIPTION), json.dumps(description, indent=2))
        archive.writestr(zipfile.ZipInfo(NETWORK), weights)
    return buffer.getvalue()


@cache
def _default_model() -> Model:
    return _parsed(files(__package__).joinpath(DEFAULT_NAME).read_bytes(), Path(DEFAULT_NAME))


@lru_cache(maxsize=4)
def _checked_model(content: bytes, path: Path) -> Model:
    model = _parsed(content, path)
    try:
        # ONNX Runtime would read bytes with this signature as another format, which is not checked here.
        if model.weights[4:8] == b"ORTM" or not _is_plain(model.weights, "model"):
            raise ValueError("it has operators or external data that hsbleed does not use")
        ours = _default_model()
        channels = np.zeros((1, session_of(ours.weights).get_inputs()[0].shape[1], 32, 32), "u1")
        found, expected = model.run(channels), ours.run(channels)
        if (found.shape, found.dtype) != (expected.shape, expected.dtype):
            raise ValueError("it has other outputs than the network of hsbleed")
    except Exception as error:  # The errors of protobuf and ONNX Runtime have no narrower base class.
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"The network in {path} cannot be used: {cause}. {REMEDY}") from None
    return model


def _parsed(content: bytes, path: Path) -> Model:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if any(member.file_size > MAX_BYTES for member in archive.infolist()):
                raise ValueError
            description = json.loads(archive.read(DESCRIPTION))
            check_format(description["format"], FORMAT, path)
            weights = archive.read(NETWORK)
        thresholds, training = Thresholds(**description["thresholds"]), dict(description["training"])
    except LaterFormatError:
        raise
    except InputError as error:
        cause = str(error).removeprefix(f"{path} is damaged: ").removesuffix(". Copy the file again.")
        raise InputError(f"{path} is damaged: {cause}. {REMEDY}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, OSError):
        raise InputError(f"{path} is not a model of hsbleed, or it is damaged. {REMEDY}") from None
    return Model(path.name, hashlib.sha256(content).hexdigest(), weights, thresholds, training)


def _is_plain(message: bytes, kind: str) -> bool:
    """Whether an ONNX message has only the known fields and operators."""
    from google.protobuf.empty_pb2 import Empty  # type: ignore[import-untyped]
    from google.protobuf.unknown_fields import UnknownFieldSet  # type: ignore[import-untyped]

    if kind == "operator":
        return message in OPERATORS
    allowed = ONNX_FIELDS[kind]
    for each in UnknownFieldSet(Empty.FromString(message)):
        if each.field_number not in allowed:
            return False
        if (nested := allowed[each.field_number]) and not _is_plain(each.data, nested):
            return False
    return True
