"""Which header goes with which data file."""

from pathlib import Path

from hsbleed.core.errors import InputError
from hsbleed.io.images.reading import SUFFIXES

DATA_SUFFIXES = (".img", ".raw", ".dat", ".bsq", ".bil", ".bip", ".bin", ".cube", ".cue", ".hyspex", ".spec")
TEXT_SUFFIXES = (".txt", ".xml", ".json", ".csv", ".tsv", ".log", ".prj", ".nav", ".html")
# What lies beside a cube under its name, and is not its data unless the size says so.
_COMPANIONS = (*TEXT_SUFFIXES, *SUFFIXES, ".sta", ".enp", ".ovr", ".nc", ".zip")


def _files_beside(path: Path) -> list[Path]:
    start = path.name.casefold().partition(".")[0]
    return sorted(
        file for file in path.parent.iterdir() if file.name.casefold().startswith(start) and file.is_file()
    )


def header_beside(data: Path) -> Path | None:
    """The header of a data file: ``x.bil.hdr`` or ``x.hdr`` for ``x.bil``, in any letter case."""
    headers = [file for file in _files_beside(data) if file.suffix.lower() == ".hdr"]
    names = [data.name, data.stem]
    if data.suffix.lower() == ".gz":
        names.append(Path(data.stem).stem)
    for name in names:
        found = [header for header in headers if header.stem.casefold() == name.casefold()]
        if found:
            return min(found, key=lambda header: header.stem != name)
    return None


def data_beside(header: Path, size: int) -> Path:
    """The data file of a header that describes `size` bytes."""
    name = header.stem.casefold()
    stems = {name, Path(name).stem if name.endswith(DATA_SUFFIXES) else name}
    ranks = {}
    for file in _files_beside(header):
        plain = Path(file.name.casefold().removesuffix(".gz"))
        if plain.suffix == ".hdr" or not (plain.name in stems or plain.stem == name):
            continue
        own_header = header_beside(file)
        if plain.name != name and own_header and own_header.stem.casefold() == plain.name:
            continue
        fits, usual = file.stat().st_size == size, plain.suffix in DATA_SUFFIXES or plain.name in stems
        if fits or plain.suffix not in _COMPANIONS:
            is_named_in_full = plain.name == name and plain.suffix in DATA_SUFFIXES
            ranks[file] = is_named_in_full, fits, usual, file.name.startswith(header.stem)
    if not ranks:
        raise InputError(
            f"{header} has no data file beside it, such as {header.stem}.img or {header.stem}.raw. "
            "Put the header and its data in one folder, under one name."
        )
    best = [file for file, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1:
        raise InputError(
            f"{header} could describe {best[0].name} or {best[1].name}. Give the data file's path instead."
        )
    return best[0]


def envi_outputs(path: Path) -> tuple[Path, Path]:
    """The data file and the header that saving as `path` makes."""
    if path.suffix.lower() != ".hdr":
        return path, path.with_suffix(".hdr")
    bare = path.with_suffix("")
    return bare if bare.suffix.lower() in DATA_SUFFIXES else path.with_suffix(".img"), path
