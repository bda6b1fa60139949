import json

import numpy as np
import pytest
import spectral
import xarray as xr
from PIL import Image

import hsbleed

PAGE = np.random.default_rng(0).integers(0, 256, (12, 14), "u1")


def said_by(path):
    """What a file says of its restoration to a program other than hsbleed."""
    if path.suffix == ".hdr":
        return ",".join(spectral.envi.read_envi_header(str(path))["hsbleed history"])
    if path.suffix in (".nc", ".zarr"):
        options = {"engine": "zarr", "consolidated": False} if path.is_dir() else {}
        return xr.load_dataarray(path, **options).attrs["history"]
    with Image.open(min(path.glob("*.png")) if path.is_dir() else path) as image:
        return image.tag_v2[37395] if path.suffix == ".tif" else image.text["History"]


@pytest.mark.parametrize("suffix", [".hdr", ".tif", ".png", ".nc", ".zarr", ""])
def test_a_restored_file_says_how_and_where_its_labels_are(hsbleed_command, tmp_path, suffix):
    hsbleed.save_cube(PAGE, f"page{suffix}")
    hsbleed_command("restore", f"page{suffix}", "--method", "otsu", "-o", "out")
    first = said_by(path := tmp_path / f"out/page.restored{suffix}")
    assert first.startswith(f"Restored by hsbleed {hsbleed.__version__}")
    assert first.endswith("the method otsu and the fill flat. Labels: page.labels.png")
    hsbleed.save_cube(hsbleed.restore(path, method="sauvola").restored, again := tmp_path / f"again{suffix}")
    earlier, later = hsbleed.open_cube(again).attrs["history"].split("\n")
    assert (earlier, "the method sauvola" in later) == (first, True)


def test_a_cubes_labels_are_an_envi_classification_at_its_position(hsbleed_command, write_envi, values):
    write_envi(values, "map info = {UTM, 1, 1, 5, 9, 2, 2, 33, North}\ntint = 3")
    hsbleed_command("restore", "cube.hdr", "--method", "otsu", "-o", "out")
    labels = spectral.envi.open("out/cube.labels.hdr")
    with Image.open("out/cube.labels.png") as picture, open("out/cube.json") as record:  # noqa: PTH123
        np.testing.assert_array_equal(labels.read_band(0), picture)
        assert {"cube.labels.hdr", "cube.labels.img"} < set(json.load(record)["outputs"])
    assert labels.metadata["file type"] == "ENVI Classification"
    assert labels.metadata["class names"] == ["paper", "text", "bleed-through"]
    assert (labels.metadata["map info"][3], "tint" in labels.metadata) == ("5", False)
    assert hsbleed.open_cube("out").shape == values.shape
