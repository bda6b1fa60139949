"""Reading and writing: the only part of hsbleed that touches image files."""

from hsbleed.io.opening import as_cube, open_cube, reflectance
from hsbleed.io.paths import checksums_of, files_of, output_files, output_name, source_files, stem_of
from hsbleed.io.saving import save_cube, write_cube

__all__ = [
    "as_cube",
    "checksums_of",
    "files_of",
    "open_cube",
    "output_files",
    "output_name",
    "reflectance",
    "save_cube",
    "source_files",
    "stem_of",
    "write_cube",
]
