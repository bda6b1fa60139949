import io
import zlib
from itertools import cycle, product

import imagecodecs
import numpy as np
import pikepdf
import pypdfium2
import pytest
import tifffile
from PIL import Image

from hsbleed import InputWarning, as_cube, open_cube
from hsbleed.io.volumes import write_volume

Name = pikepdf.Name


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


def rendered(path, index=0):
    with pypdfium2.PdfDocument(path) as pdf:
        return pdf[index].render(rev_byteorder=True, no_smoothimage=True).to_numpy()[..., :3].copy()


def encodings_of(values):
    """The stream and the entries of an image, in each way that scanners and converters write them."""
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
    two_colours = pikepdf.Array([Name.Indexed, Name.DeviceRGB, 1, bytes([90, 40, 20, 230, 220, 190])])
    many_colours = pikepdf.Array([Name.Indexed, Name.DeviceRGB, 255, np.arange(768).astype("u1").tobytes()])
    fax_palette = fax_entries | {"ColorSpace": two_colours, "BitsPerComponent": 1}
    black_is_one = pikepdf.Dictionary(K=-1, Columns=gray.shape[1], BlackIs1=True)
    return {
        "fax palette": (strip, fax_palette),
        "inverted fax palette": (strip, fax_palette | {"Decode": [1, 0]}),
        "fax with black as 1": (strip, fax_palette | {"DecodeParms": black_is_one}),
        "jpx palette": (
            imagecodecs.jpeg2k_encode(gray, level=0),
            entries | {"ColorSpace": many_colours, "Filter": Name.JPXDecode},
        ),
        "jpx palette of 4 bits": (
            imagecodecs.jpeg2k_encode(gray >> 4, level=0, bitspersample=4),
            {"ColorSpace": palette, "BitsPerComponent": 4, "Filter": Name.JPXDecode},
        ),
        "inverted palette": (gray.tobytes(), entries | {"ColorSpace": many_colours, "Decode": [255, 0]}),
        "flate": (zlib.compress(values.tobytes()), colour | {"Filter": Name.FlateDecode}),
        "inverted": (gray.tobytes(), entries | {"Decode": [1, 0]}),
        "16 bits": ((gray * np.uint16(257)).tobytes(), entries | {"BitsPerComponent": 16}),
        "1 bit": (np.packbits(gray > 99, axis=1).tobytes(), entries | {"BitsPerComponent": 1}),
        "2 bits": (
            np.packbits(
                np.unpackbits(gray[..., np.newaxis], axis=2, count=2).reshape(len(gray), -1), axis=1
            ).tobytes(),
            entries | {"BitsPerComponent": 2},
        ),
        "palette": (
            (gray[:, ::2] & 240 | gray[:, 1::2] >> 4).tobytes(),
            {"ColorSpace": palette, "BitsPerComponent": 4},
        ),
        "jpeg": (zlib.compress(jpeg.getvalue()), colour | {"Filter": [Name.FlateDecode, Name.DCTDecode]}),
        "jpx": (imagecodecs.jpeg2k_encode(values, level=0), {"Filter": Name.JPXDecode}),
        "fax": (strip, entries | fax_entries | {"BitsPerComponent": 1}),
        "inverted fax": (strip, entries | fax_entries | {"BitsPerComponent": 1, "Decode": [1, 0]}),
    }


TURNS = [(a, 0, 0, d) for a in (1, -1) for d in (1, -1)] + [(0, b, c, 0) for b in (1, -1) for c in (1, -1)]

ENCODINGS = encodings_of(np.random.default_rng(0).integers(0, 256, (10, 14, 3), "u1"))
PLACEMENTS = list(product(TURNS, [0, 90, 180, 270]))


@pytest.mark.parametrize(("kind", "placement"), list(zip(cycle(ENCODINGS), PLACEMENTS)), ids=str)
def test_a_scan_is_read_and_replaced_as_a_viewer_shows_it(tmp_path, kind, placement):
    (data, entries), (matrix, rotate) = ENCODINGS[kind], placement
    path = pdf_of(tmp_path / "in.pdf", data, (10, 14), matrix=matrix, rotate=rotate, **entries)
    cube = open_cube(path)
    levels = np.broadcast_to(cube.values // (257 if kind == "16 bits" else 1), (*cube.shape[:2], 3))
    np.testing.assert_allclose(levels, rendered(path), atol=2 * (kind in ("jpeg", "16 bits")))
    assert "dpi" not in cube.attrs
    write_volume(path, "pdf", [1], lambda _: as_cube(~cube.values), cube.nbytes, tmp_path / "out.pdf")
    np.testing.assert_allclose(rendered(tmp_path / "out.pdf"), 255 - levels, atol=kind == "16 bits")
    np.testing.assert_array_equal(open_cube(tmp_path / "out.pdf"), ~cube.values)
    with pikepdf.open(tmp_path / "out.pdf", attempt_recovery=False) as pdf:
        assert not pdf.get_warnings()


def test_what_is_no_plain_scan_is_refused(tmp_path, refused):
    gray = {"ColorSpace": Name.DeviceGray, "BitsPerComponent": 8}
    path = pdf_of(tmp_path / "a.pdf", bytes(100), (10, 10), extra=b"2 0 0 2 0 0 cm /Im Do", **gray)
    assert open_cube(path).shape == (10, 10, 1)
    with refused("b.pdf", "no scanned image", "Give a scan"):
        open_cube(page_of(tmp_path / "b.pdf", b"9 0 0 9 0 0 cm /Scan Do"))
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


SCAN = np.random.default_rng(1).integers(100, 256, (40, 60, 3), "u1")
INK = np.random.default_rng(2).random((8, 16)) < 0.4
WHOLE = b"q 60 0 0 40 0 0 cm /Scan Do Q "


def page_of(path, content=WHOLE, *, boxes=((0, 0, 60, 40),), rotate=0, mask=None):
    """Pages that all show `SCAN`, one for each CropBox. `mask` gives the entries that mask it."""
    with pikepdf.new() as pdf:

        def image(values, **entries):
            entries = {"Height": len(values), "Width": values.shape[1], "BitsPerComponent": 8} | entries
            return pdf.make_stream(values.tobytes(), Subtype=Name.Image, **entries)

        stencil = image(np.packbits(~INK, axis=1), Width=16, BitsPerComponent=1, ImageMask=True)
        images = {"/Scan": image(SCAN, ColorSpace=Name.DeviceRGB, **(mask(image) if mask else {}))}
        images |= {"/Ink": stencil, "/Patch": image(SCAN[:8, :16] // 3, ColorSpace=Name.DeviceRGB)}
        font = pikepdf.Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica)
        for box in boxes:
            page = pdf.add_blank_page(page_size=(60, 40))
            page.Resources = pikepdf.Dictionary(XObject=images, Font={"/F": font})
            page.Resources.ExtGState = {"/Multiply": {"/BM": Name.Multiply}}
            page.Contents, page.CropBox, page.Rotate = pdf.make_stream(content), list(box), rotate
        pdf.save(path)
    return path


@pytest.mark.parametrize("rotate", [0, 90])
def test_pages_that_share_an_opening_are_cropped_and_replaced_apart(tmp_path, rotate):
    path = page_of(tmp_path / "a.pdf", boxes=[(0, 0, 30, 40), (90, 35, 30, 0)], rotate=rotate)
    halves = [np.rot90(half, -rotate // 90) for half in (SCAN[:, :30], SCAN[5:, 30:])]
    write_volume(path, "pdf", [1, 2], lambda page: as_cube(~halves[page - 1]), 0, tmp_path / "out.pdf")
    for index, half in enumerate(halves):
        np.testing.assert_array_equal(open_cube(path, page=index + 1), half)
        np.testing.assert_array_equal(rendered(tmp_path / "out.pdf", index), ~half)
        np.testing.assert_array_equal(open_cube(tmp_path / "out.pdf", page=index + 1), ~half)


def test_a_clipping_rectangle_crops_too(tmp_path):
    path = page_of(tmp_path / "a.pdf", b"10 0 40 30 re W n " + WHOLE)
    np.testing.assert_array_equal(open_cube(path), SCAN[10:, 10:50])


@pytest.mark.parametrize("rotate", [0, 270])
@pytest.mark.parametrize(
    ("content", "mask", "reason"),
    [
        (WHOLE + b"0.2 0 0 rg 16 0 0 8 20 20 cm /Ink Do", None, "layers"),
        (WHOLE + b"16 0 0 8 0 0 cm /Ink Do", None, "layers"),
        (WHOLE + b"16 0 0 8 20 20 cm /Patch Do", None, "layers"),
        (WHOLE + b"/Multiply gs " + WHOLE, None, "layers"),
        (WHOLE + b"BT /F 12 Tf 20 15 Td (ink) Tj ET", None, "text is drawn"),
        (b"60 0 0 40 0 0 cm BI /W 60 /H 40 /BPC 8 /CS /G ID " + b"x" * 2400 + b" EI", None, "inline"),
        (WHOLE, lambda image: {"SMask": image(SCAN[..., 0], ColorSpace=Name.DeviceGray)}, "mask"),
        (WHOLE, lambda image: {"Mask": [100, 180] * 3}, "mask"),
        (WHOLE, lambda image: {"Decode": [0, 0.5] * 3}, "colours"),
    ],
    ids=["stencil", "stencil in the margin", "patch", "blend", "text", "inline", "soft", "key", "decode"],
)
def test_what_is_more_than_one_scan_is_rendered_and_can_be_replaced(tmp_path, content, mask, reason, rotate):
    path = page_of(tmp_path / "a.pdf", content, mask=mask, rotate=rotate)
    with pytest.warns(InputWarning, match=f"rendered as a viewer shows it, because .*{reason}"):
        values = open_cube(path).values
    shown = np.rot90(rendered(page_of(tmp_path / "upright.pdf", content, mask=mask)), -rotate // 90)
    np.testing.assert_array_equal(np.broadcast_to(values, shown.shape), shown)
    write_volume(path, "pdf", [1], lambda _: as_cube(~values), 0, tmp_path / "out.pdf")
    np.testing.assert_array_equal(rendered(tmp_path / "out.pdf")[..., : values.shape[2]], ~values)
    np.testing.assert_array_equal(open_cube(tmp_path / "out.pdf"), ~values)


def test_layers_are_rendered_at_the_resolution_of_the_finest(tmp_path):
    with pytest.warns(InputWarning, match="layers"):
        cube = open_cube(page_of(tmp_path / "a.pdf", WHOLE + b"8 0 0 4 20 20 cm /Ink Do"))
    assert (cube.shape, cube.attrs["dpi"]) == ((80, 120, 3), (144, 144))
    np.testing.assert_array_equal(cube[32:40, 40:56, 0] < 50, INK)


@pytest.mark.parametrize(
    ("content", "mask"),
    [
        (WHOLE + b"BT /F 12 Tf 3 Tr 20 15 Td (recognised) Tj ET", None),
        (b"BT /F 12 Tf 20 15 Td (beneath) Tj ET " + WHOLE, None),
        (WHOLE + b"BT /F 3 Tf 20 1 Td (a library's footer) Tj ET", None),
        (WHOLE, lambda image: {"SMask": image(np.full((40, 60), 255, "u1"), ColorSpace=Name.DeviceGray)}),
    ],
    ids=["invisible text", "covered text", "footer", "opaque mask"],
)
def test_what_hides_nothing_of_the_page_leaves_the_scan_exact(tmp_path, content, mask):
    np.testing.assert_array_equal(open_cube(page_of(tmp_path / "a.pdf", content, mask=mask)), SCAN)


@pytest.mark.parametrize(("stated", "marker"), [(0, True), (65535, True), (4000, False), (0, False)])
def test_a_feeders_jpeg_has_the_height_that_the_pdf_states(tmp_path, stated, marker):
    Image.fromarray(SCAN).save(file := io.BytesIO(), "JPEG")
    at, jpeg = file.getvalue().index(b"\xff\xc0") + 5, file.getvalue()
    fed = jpeg[:at] + stated.to_bytes(2) + jpeg[at + 2 : -2] + b"\xff\xdc\0\4\0\x28" * marker + jpeg[-2:]
    entries = {"ColorSpace": Name.DeviceRGB, "BitsPerComponent": 8, "Filter": Name.DCTDecode}
    np.testing.assert_array_equal(
        open_cube(pdf_of(tmp_path / "a.pdf", fed, (40, 60), **entries)), Image.open(file)
    )
    if marker:
        (tmp_path / "a.jpg").write_bytes(fed)
        np.testing.assert_array_equal(open_cube(tmp_path / "a.jpg"), Image.open(file))
