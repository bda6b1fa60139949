"""Files that hold the pages of a volume: multi-page TIFFs and scanned PDFs. Pages count from 1."""

from collections.abc import Callable, Collection
from numbers import Integral
from pathlib import Path

import xarray as xr

from hsbleed.core.errors import InputError
from hsbleed.core.progress import tracked
from hsbleed.io.common.faults import reading

VOLUME_FORMATS = ("tiff", "pdf")


def pages_in(path: Path, kind: str, pages: bool | None = None) -> dict[int, str | None] | None:
    """The name that a volume gives each page, empty if none; None for a page that holds no scan.

    None for a file that is one page. `pages` settles what the images of a TIFF are.
    """
    with reading(path):
        if kind == "pdf":
            from hsbleed.io.pdf.reading import page_labels

            labels = page_labels(path)
        elif kind == "tiff" and pages is not False:
            from hsbleed.io.tiff.contents import contents_of
            from hsbleed.io.tiff.reading import why_volume

            labels = list(contents_of(path).labels) if pages or why_volume(path) else []
        else:
            return None
    return dict(enumerate(labels, 1)) if labels[1:] or None in labels else None


def read_page(path: Path, kind: str, pages: bool | None, page: int | None) -> xr.DataArray:
    """One page of a TIFF or a PDF. With no `page`, the whole file, unless that is a volume."""
    if kind == "pdf":
        from hsbleed.io.pdf.reading import open_page, page_count

        _check_page(path, page_count(path), page, are_pages=True)
        return open_page(path, (page or 1) - 1).cube()

    from hsbleed.io.tiff.contents import CONCLUSIVE, contents_of
    from hsbleed.io.tiff.reading import read_tiff, why_volume

    _check_page(path, count := len(contents_of(path).pages), page, are_pages=bool(pages))
    if page is None and pages is None and (why := why_volume(path)):
        raise InputError(
            f"{path} holds {count} pages, and not the bands of one: {why}. Restore it with hsbleed batch."
            + ("" if why in CONCLUSIVE else " If they are bands, give --no-pages.")
        )
    return read_tiff(path, None if page is None else page - 1)


def _check_page(path: Path, count: int, page: int | None, *, are_pages: bool) -> None:
    if not count:
        raise InputError(f"{path} holds no pages. Copy or export it again.")
    if page is None and are_pages and count > 1:
        raise InputError(f"{path} holds {count} pages. Restore it with hsbleed batch.")
    if page is not None and (not isinstance(page, Integral) or not 1 <= page <= count):
        raise InputError(f"{path} has no page {page!r}. Give a number from 1 to {count}.")


def write_volume(
    source: Path,
    kind: str,
    numbers: Collection[int],
    page: Callable[[int], xr.DataArray],
    size: int,
    draft: Path,
) -> None:
    """Write `source` again, with what `page` gives for the pages of these numbers.

    One page is held at a time. `size` is the bytes of their values in all.
    """
    if kind == "pdf":
        from hsbleed.io.pdf.writing import write_volume as write_pdf

        write_pdf(source, [number - 1 for number in sorted(numbers)], lambda index: page(index + 1), draft)
        return

    from hsbleed.io.tiff.contents import contents_of
    from hsbleed.io.tiff.reading import read_tiff
    from hsbleed.io.tiff.writing import write_volume as write_tiff

    def cube(number: int) -> xr.DataArray:
        with reading(source):
            return page(number) if number in numbers else read_tiff(source, number - 1)

    count = len((contents := contents_of(source)).pages)
    cubes = map(cube, tracked(range(1, count + 1), "Writing one file", count))
    write_tiff(cubes, contents.labels, max(size, contents.size), draft)
