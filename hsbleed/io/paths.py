"""Which files an input consists of, and what its output is called."""

import hashlib
from pathlib import Path

import xarray as xr


def files_of(path):
    """Every file that the input at `path` consists of."""
    path = Path(path)
    if path.is_dir():
        return sorted(path.iterdir())
    if path.suffix == ".hdr":
        return [path, *(p for p in path.parent.glob(path.stem + "*") if p.stem == path.stem and p != path)]
    return [path]


def source_files(cube: xr.DataArray) -> list[Path]:
    """Every file that a cube was read from, its white and dark references included."""
    return files_of(cube.attrs["source"]) if "source" in cube.attrs else []


def checksums_of(files) -> dict[str, str]:
    """The SHA-256 of each file, by its path. Frees the GIL: run it in a thread beside other work."""
    return {str(file): hashlib.file_digest(Path(file).open("rb"), "sha256").hexdigest() for file in files}


def stem_of(path) -> str:
    """The name of an input without its format's suffixes."""
    return Path(path).name if Path(path).is_dir() else Path(path).stem


def output_name(cube: xr.DataArray, stem: str) -> str:
    """The file name under which `cube` keeps its input's format: pass ``"STEM.restored"``."""
    source = Path(cube.attrs.get("source", "x.hdr"))
    return stem + ("" if source.is_dir() else ".hdr" if source.suffix == ".hdr" else ".png")


def output_files(path) -> list[Path]:
    """What saving a cube as `path` makes: for ENVI, the data file and the header."""
    path = Path(path)
    return [path.with_suffix(".img"), path] if path.suffix == ".hdr" else [path]
