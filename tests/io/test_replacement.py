import os
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import hsbleed

VALUES = np.random.default_rng(0).integers(0, 255, (20, 30, 3), "u1")


def opened_by_spy(path):
    return pytest.importorskip("spectral").open_image(path).load()


@pytest.mark.parametrize(
    ("name", "opened"),
    [
        ("a.png", Image.open),
        ("a.png", lambda path: hsbleed.as_cube(Image.open(path))),
        ("a.tif", hsbleed.to_gray),
        ("a.tif", lambda path: hsbleed.restore(path, method="otsu").removed),
        ("a.tif", lambda path: hsbleed.restore(Image.open(path), method="otsu").restored),
        ("a.nc", lambda path: xr.load_dataset(path)["cube"]),
        ("a.hdr", opened_by_spy),
        ("a.hdr", lambda path: np.memmap(Path(path).with_suffix(".img"), "u1", "r", shape=(60, 30))[5:]),
    ],
)
def test_no_image_is_saved_over_the_file_that_it_came_from(name, opened, tmp_path, refused, contents):
    hsbleed.save_cube(VALUES, path := str(tmp_path / name))
    before, image = contents(tmp_path), opened(path)
    with refused("a.", "would replace the input", "Choose another name"):
        hsbleed.save_cube(image, path)
    assert contents(tmp_path) == before


def test_a_drive_without_file_numbers_tells_a_result_from_its_input(tmp_path, monkeypatch, refused):
    for name in "page.png", "result.png":
        hsbleed.save_cube(VALUES, tmp_path / name)
    (tmp_path / "link.png").symlink_to("page.png")
    cube, real = hsbleed.open_cube(tmp_path / "page.png"), os.stat

    def stat(*arguments, **options):
        kind, (values, more) = real(*arguments, **options).__reduce__()
        return kind((values[0], 0, *values[2:]), more)

    monkeypatch.setattr(os, "stat", stat)
    hsbleed.save_cube(cube[:5], tmp_path / "result.png")
    assert len(hsbleed.open_cube(tmp_path / "result.png")) == 5
    for name in "page.png", "link.png":
        with refused(name, "would replace the input", "Choose another name"):
            hsbleed.save_cube(cube, tmp_path / name)
