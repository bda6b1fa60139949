import io
import zlib

import cv2
import imagecodecs
import numpy as np
import pikepdf
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from hsbleed import InputWarning, as_cube, open_cube, save_cube
from hsbleed.io.volumes import pages_in, write_volume

Name = pikepdf.Name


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


def pdf_of(path, data, size, *, matrix=None, rotate=0, extra=b"", **entries):
    """A page that is one image, at a point a pixel."""
    with pikepdf.new() as pdf:
        image = pdf.make_stream(data, Subtype=Name.Image, Height=size[0], Width=size[1], **entries)
        a, b, c, d = np.multiply(matrix or (1, 0, 0, 1), [size[1], size[1], size[0], size[0]])
        page = pdf.add_blank_page(page_size=(int(abs(a + c)), int(abs(b + d))))
        page.Resources, page.Rotate = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Im=image)), rotate
        placed = f"q {a} {b} {c} {d} {max(0, -a - c)} {max(0, -b - d)} cm /Im Do Q "
        page.Contents = pdf.make_stream(placed.encode() + extra)
        pdf.save(path)
    return path


def rendered(path):
    with pytest.importorskip("pypdfium2").PdfDocument(path) as pdf:
        return pdf[0].render(rev_byteorder=True, no_smoothimage=True).to_numpy()[..., :3].copy()


def encoded(kind, values):
    """The stream and the entries of an image, as scanners and converters write them."""
    gray, entries = values[..., 0], {"ColorSpace": Name.DeviceGray, "BitsPerComponent": 8}
    colour = {"ColorSpace": Name.DeviceRGB, "BitsPerComponent": 8}
    Image.fromarray(values).save(jpeg := io.BytesIO(), "JPEG", subsampling=0)
    Image.fromarray(gray > 99).save(fax := io.BytesIO(), "TIFF", compression="group4")
    with tifffile.TiffFile(io.BytesIO(fax.getvalue())) as file:
        strip = fax.getvalue()[file.pages[0].dataoffsets[0] :][: file.pages[0].databytecounts[0]]
    palette = pikepdf.Array([Name.Indexed, Name.DeviceRGB, 15, bytes(range(0, 240, 5))])
    fax_entries = {
        "Filter": Name.CCITTFaxDecode,
        "DecodeParms": pikepdf.Dictionary(K=-1, Columns=gray.shape[1]),
    }
    return {
        "flate": (zlib.compress(values.tobytes()), colour | {"Filter": Name.FlateDecode}),
        "inverted": (gray.tobytes(), entries | {"Decode": [1, 0]}),
        "16 bits": ((gray * np.uint16(257)).tobytes(), entries | {"BitsPerComponent": 16}),
        "1 bit": (np.packbits(gray > 99, axis=1).tobytes(), entries | {"BitsPerComponent": 1}),
        "palette": (
            (gray[:, ::2] & 240 | gray[:, 1::2] >> 4).tobytes(),
            {"ColorSpace": palette, "BitsPerComponent": 4},
        ),
        "jpeg": (zlib.compress(jpeg.getvalue()), colour | {"Filter": [Name.FlateDecode, Name.DCTDecode]}),
        "jpx": (imagecodecs.jpeg2k_encode(values, level=0), {"Filter": Name.JPXDecode}),
        "fax": (strip, entries | fax_entries | {"BitsPerComponent": 1}),
        "inverted fax": (strip, entries | fax_entries | {"BitsPerComponent": 1, "Decode": [1, 0]}),
    }[kind]


TURNS = [(a, 0, 0, d) for a in (1, -1) for d in (1, -1)] + [(0, b, c, 0) for b in (1, -1) for c in (1, -1)]


@given(
    st.sampled_from(
        ["flate", "inverted", "16 bits", "1 bit", "palette", "jpeg", "jpx", "fax", "inverted fax"]
    ),
    st.sampled_from(TURNS),
    st.sampled_from([0, 90, 180, 270]),
)
@settings(max_examples=40)
def test_a_scan_is_read_and_replaced_as_a_viewer_shows_it(tmp_path_factory, kind, matrix, rotate):
    folder = tmp_path_factory.mktemp("pdf")
    data, entries = encoded(kind, np.random.default_rng(0).integers(0, 256, (10, 14, 3), "u1"))
    path = pdf_of(folder / "in.pdf", data, (10, 14), matrix=matrix, rotate=rotate, **entries)
    cube = open_cube(path)
    levels = np.broadcast_to(cube.values // (257 if kind == "16 bits" else 1), (*cube.shape[:2], 3))
    np.testing.assert_allclose(levels, rendered(path), atol=2 * (kind in ("jpeg", "16 bits")))
    assert "dpi" not in cube.attrs
    write_volume(path, "pdf", [1], lambda _: as_cube(~cube.values), cube.nbytes, folder / "out.pdf")
    np.testing.assert_allclose(rendered(folder / "out.pdf"), 255 - levels, atol=kind == "16 bits")
    np.testing.assert_array_equal(open_cube(folder / "out.pdf"), ~cube.values)
    with pikepdf.open(folder / "out.pdf", attempt_recovery=False) as pdf:
        assert not pdf.get_warnings()


def test_what_is_no_plain_scan_is_refused(tmp_path, refused):
    gray = {"ColorSpace": Name.DeviceGray, "BitsPerComponent": 8}
    path = pdf_of(tmp_path / "a.pdf", bytes(100), (10, 10), extra=b"2 0 0 2 0 0 cm /Im Do", **gray)
    assert open_cube(path).shape == (10, 10, 1)
    with refused("b.pdf", "layers", "original scans"):
        open_cube(pdf_of(tmp_path / "b.pdf", bytes(100), (10, 10), extra=b"9 0 0 9 0 0 cm /Im Do", **gray))
    with pikepdf.open(path) as pdf:
        pdf.save(tmp_path / "c.pdf", encryption=pikepdf.Encryption(user="u", owner="o"))
        pdf.save(tmp_path / "d.pdf", encryption=pikepdf.Encryption(owner="o"))
    with refused("c.pdf", "password", "Save a copy"):
        open_cube(tmp_path / "c.pdf")
    with pytest.warns(InputWarning, match="restricts"):
        write_volume(
            tmp_path / "d.pdf", "pdf", [1], lambda _: as_cube(np.ones((10, 10), "u1")), 0, tmp_path / "e.pdf"
        )
    assert (open_cube(tmp_path / "e.pdf") == 1).all()
    path.write_bytes(path.read_bytes()[:40])
    with refused("a.pdf", "damaged", "export it again"):
        open_cube(path)


def test_results_that_were_joined_into_a_volume_are_pages(tmp_path):
    description = '{"hsbleed_format": 1, "bands": {}, "attrs": {"negative": false}}'
    assert (
        len(pages_in(tiff(tmp_path / "a.tif", PAGES, software="hsbleed", description=description), "tiff"))
        == 4
    )


@pytest.mark.parametrize(("decode", "level"), [([1, 0] * 4, 255), ([0, 1] * 4, 0)])
def test_the_pdf_says_whether_a_jpegs_inks_are_inverted(tmp_path, decode, level):
    Image.new("CMYK", (8, 8)).save(jpeg := io.BytesIO(), "JPEG")
    entries = {
        "ColorSpace": Name.DeviceCMYK,
        "BitsPerComponent": 8,
        "Filter": Name.DCTDecode,
        "Decode": decode,
    }
    path = pdf_of(tmp_path / "a.pdf", jpeg.getvalue(), (8, 8), **entries)
    with pytest.warns(InputWarning, match="CMYK"):
        assert (open_cube(path) == level).all()
    np.testing.assert_allclose(rendered(path), level, atol=40)
