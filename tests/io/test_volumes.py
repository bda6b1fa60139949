import cv2
import numpy as np
import pytest
import tifffile

from hsbleed import InputWarning, open_cube, save_cube
from hsbleed.io.volumes import pages_in


def written(seed, shape=(120, 160)):
    """Strokes on ruled paper with a dark margin, which all pages share."""
    random, page = np.random.default_rng(seed), np.full(shape, 210, "u1")
    page[::12], page[:, :8] = 150, 20
    for start in random.integers(0, shape[::-1], (shape[0] * shape[1] // 300, 2)):
        cv2.line(page, start.tolist(), (start + random.integers(-9, 9, 2)).tolist(), 40, 2)
    return page


PAGES = [written(seed) for seed in range(4)]
DENSE = np.random.default_rng(0).choice(np.uint8([40, 210]), (2, 120, 160))
BANDS = [(PAGES[0] * share).astype("u1") for share in (0.6, 0.8, 0.9, 1)]


def tiff(path, images, **options):
    with tifffile.TiffWriter(path) as writer:
        for image in images:
            writer.write(image, metadata=None, **options)
    return path


@pytest.mark.parametrize(
    ("images", "options", "why"),
    [
        (PAGES, {}, "their strokes differ"),
        (PAGES[:2], {"compression": "lzw"}, "their strokes differ"),
        ([cv2.GaussianBlur(page, (0, 0), 1) for page in DENSE], {}, "their strokes differ"),
        ([PAGES[0]] * 2, {"subfiletype": 2}, "its tags say so"),
        ([PAGES[0], written(5, (60, 80)), written(6, (50, 30))], {}, "they differ in size"),
    ],
)
def test_pages_are_not_taken_for_bands_and_none_is_dropped(tmp_path, refused, images, options, why):
    path = tiff(tmp_path / "book.tif", images, **options)
    with refused("book.tif", f"{len(images)} pages, and not the bands of one: {why}", "hsbleed.batch"):
        open_cube(path)
    for number, image in enumerate(images, 1):
        np.testing.assert_array_equal(open_cube(path, page=number)[..., 0], image)
    with refused("book.tif", "has no page 9", f"from 1 to {len(images)}"):
        open_cube(path, page=9)


def test_bands_are_not_taken_for_pages_unless_that_is_said(tmp_path, refused):
    path = tiff(tmp_path / "stack.tif", [*BANDS, BANDS[3][::2, ::2]])
    np.testing.assert_array_equal(open_cube(path), np.dstack(BANDS))
    assert list(pages_in(path, "tiff", True)) == [1, 2, 3, 4]
    with refused("stack.tif", "4 pages", "hsbleed.batch"):
        open_cube(path, pages=True)
    cube = open_cube(tiff(tmp_path / "book.tif", PAGES), pages=False)
    save_cube(cube, tmp_path / "ours.tif")
    np.testing.assert_array_equal(open_cube(tmp_path / "ours.tif"), np.dstack(PAGES))


def test_real_bands_and_real_pages_are_told_apart(real_data, tmp_path):
    for name in "z35", "z90":
        bands = open_cube(real_data / "multispectral" / name).values
        assert pages_in(tiff(tmp_path / f"{name}.tif", np.moveaxis(bands, 2, 0)), "tiff") is None
    sides = [cv2.imread(str(path), 0)[:900, :700] for path in real_data.glob("leaves/bnf-fr24428-13?_*o.jpg")]
    assert len(pages_in(tiff(tmp_path / "book.tif", sides), "tiff")) == 4


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {"imagej": True, "truncate": True}, {"ome": True}], ids=str
)
def test_slices_with_channels_are_pages_with_bands(tmp_path, refused, options):
    stack, path = np.array([[page, page // 2] for page in PAGES[:3]]), tmp_path / "book.tif"
    tifffile.imwrite(path, stack, metadata={"axes": "ZCYX"}, **options)
    with refused("book.tif", "3 pages", "hsbleed.batch"):
        open_cube(path)
    np.testing.assert_array_equal(open_cube(path, page=3), stack[2].transpose(1, 2, 0))
    tifffile.imwrite(path := tmp_path / "slices.tif", stack[:, 0], metadata={"axes": "ZYX"}, **options)
    assert len(pages_in(path, "tiff")) == 3
    np.testing.assert_array_equal(open_cube(path, page=2)[..., 0], PAGES[1])


def test_ome_and_imagej_give_wavelengths_and_resolution(tmp_path):
    channels = {
        "Name": list("abcd"),
        "EmissionWavelength": [0.4, 0.5, 0.6, 0.7],
        "EmissionWavelengthUnit": ["µm"] * 4,
    }
    sizes = {"PhysicalSizeX": 50.8, "PhysicalSizeY": 25.4}
    metadata = {"axes": "CYX", "Channel": channels, **sizes}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.array(BANDS), photometric="minisblack", metadata=metadata)
    cube = open_cube(tmp_path / "a.ome.tif")
    assert (cube["wavelength"].values.tolist(), cube.attrs["dpi"]) == ([400, 500, 600, 700], (500, 1000))
    metadata = {"axes": "CYX", "unit": "mm"}
    tifffile.imwrite(tmp_path / "b.tif", np.array(PAGES), imagej=True, resolution=(10, 10), metadata=metadata)
    with pytest.warns(InputWarning, match="strokes of some differ"):
        assert open_cube(tmp_path / "b.tif").attrs["dpi"] == (254, 254)


def test_results_that_were_joined_into_a_volume_are_pages(tmp_path):
    description = '{"hsbleed_format": 1, "bands": {}, "attrs": {"negative": false}}'
    assert (
        len(pages_in(tiff(tmp_path / "a.tif", PAGES, software="hsbleed", description=description), "tiff"))
        == 4
    )
