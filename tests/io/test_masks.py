import numpy as np
import pytest
import xarray as xr
from PIL import Image

from hsbleed import InputError, InputWarning, Label, as_cube
from hsbleed.core.labels import UNMARKED
from hsbleed.io.masks import read_markup, read_mask, read_protect, write_labels, write_markup, write_protect

LABELS = np.random.default_rng(0).integers(0, 3, (8, 10)).astype("u1")
TEXT = LABELS == Label.TEXT
PAINTS = {
    "pure": [(255, 0, 0), (0, 255, 0), (0, 0, 255)],
    "stock": [(237, 28, 36), (34, 177, 76), (63, 72, 204)],
}


@pytest.fixture
def saved(tmp_path):
    def save(picture, name="mask.png", **options):
        Image.fromarray(picture).save(tmp_path / name, **options)
        return tmp_path / name

    return save


@pytest.fixture
def page():
    """Grainy paper with a vermilion rubric."""
    page = np.full((48, 64, 3), (220, 200, 160))
    page[32:] = (190, 60, 45)
    return (page + np.random.default_rng(0).integers(-9, 9, page.shape)).astype("u1")


def painted(canvas, paints):
    canvas, expected = canvas.copy(), np.full(canvas.shape[:2], UNMARKED)
    for place, (paint, label) in enumerate(zip(paints, [Label.TEXT, Label.BLEED, Label.PAPER], strict=True)):
        stroke = np.s_[8:16, 16 * place : 16 * place + 8]
        canvas[stroke], expected[stroke] = (*paint, 100)[: canvas.shape[2]], label
    return canvas, expected


@pytest.mark.parametrize("paints", PAINTS.values(), ids=PAINTS)
def test_strokes_on_a_layer_or_a_copy_but_not_the_rubric(saved, page, paints):
    layer, expected = painted(np.zeros((48, 64, 4), "u1"), paints)
    copy, _ = painted(page, paints)
    sources = [layer, saved(layer), copy, saved(copy, "copy.jpg", quality=95, subsampling=0), expected]
    for source in sources:
        np.testing.assert_array_equal(read_markup(source, as_cube(page)), expected)
    for cube in page.astype("u2") * 257, np.dstack([page, page]):
        np.testing.assert_array_equal(read_markup(copy, as_cube(cube)), expected)


def test_useless_markup_is_refused(saved, page):
    for picture, cause in (page, "no strokes"), (page[..., 0], "no strokes"), (page[:9], "64 x 9 pixels"):
        with pytest.raises(InputError, match=cause):
            read_markup(saved(picture), as_cube(page))


def test_every_form_of_mask_gives_the_text(saved, tmp_path):
    write_labels(tmp_path / "labels.png", LABELS)
    with Image.open(tmp_path / "labels.png") as image:
        np.testing.assert_array_equal(image, LABELS)
    gray = np.where(TEXT, 0, 255).astype("u1")
    files = {"1.png": ~TEXT, "8.tif": gray, "16.png": gray * np.uint16(257), "rgb.bmp": np.dstack([gray] * 3)}
    files |= {"indices.png": LABELS, "layer.png": np.dstack([gray * 0, ~gray])}
    for source in TEXT, LABELS, gray, tmp_path / "labels.png", *(saved(v, k) for k, v in files.items()):
        np.testing.assert_array_equal(read_mask(source, TEXT.shape), TEXT)
    assert not read_mask(TEXT & False).any()
    with pytest.raises(InputError, match="but the page is 8 x 10"):
        read_mask(TEXT, (10, 8))


def test_markup_and_protection_are_saved_on_a_transparent_layer(tmp_path, page):
    layer, markup = painted(np.zeros((48, 64, 4), "u1"), PAINTS["pure"])
    write_markup(tmp_path / "markup.png", markup.astype("u1"))
    write_protect(tmp_path / "protect.png", drawn := markup != UNMARKED)
    np.testing.assert_array_equal(read_markup(tmp_path / "markup.png", as_cube(page)), markup)
    np.testing.assert_array_equal(read_protect(tmp_path / "protect.png", page.shape), drawn)
    with Image.open(tmp_path / "markup.png") as image:
        shown = np.array(image.convert("RGBA"))
    np.testing.assert_array_equal(shown[..., 3], 255 * drawn)
    np.testing.assert_array_equal(shown[drawn, :3], layer[drawn, :3])


def test_what_is_painted_is_protected(saved):
    gray = np.where(TEXT, 0, 255).astype("u1")
    red_on_white = np.dstack([gray | 255, gray, gray])
    for source in (
        TEXT,
        ~gray,
        saved(gray),
        saved(red_on_white, "red.png"),
        saved(np.dstack([gray, ~gray]), "a.png"),
    ):
        np.testing.assert_array_equal(read_protect(source, TEXT.shape), TEXT)
    with pytest.warns(InputWarning, match="white areas"):
        np.testing.assert_array_equal(read_protect(saved(~gray), TEXT.shape), TEXT)


@pytest.mark.parametrize("paint", [(255, 174, 201), (195, 195, 195), (153, 217, 234)])
def test_pale_paint_protects_too(saved, paint):
    mask = np.full((48, 64, 3), 255, "u1")
    mask[8:16, 8:24] = paint
    for path in saved(mask), saved(mask, "mask.jpg", quality=90, subsampling=0):
        np.testing.assert_array_equal(read_protect(path, mask.shape), mask[..., 1] < 255)


def test_a_page_given_for_a_mask_is_warned_of(saved, page):
    with pytest.warns(InputWarning, match="not on a copy of the page"):
        read_protect(saved(page), page.shape)
    with pytest.warns(InputWarning, match=r"evaluation\.binarize"):
        read_mask(saved(page))


@pytest.mark.parametrize("dims", [("x", "y"), ("sample", "line")])
def test_a_square_mask_is_turned_by_the_names_of_its_dimensions(dims):
    labels = LABELS[:, :8]
    turned = xr.DataArray(labels.T, dims=dims)
    np.testing.assert_array_equal(read_mask(turned), labels == Label.TEXT)
    np.testing.assert_array_equal(read_protect(turned == Label.TEXT, (8, 8)), labels == Label.TEXT)
    np.testing.assert_array_equal(read_markup(turned, as_cube(labels)), labels)
