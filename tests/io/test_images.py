import struct
import zlib

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps

from hsbleed import InputError, InputWarning, as_cube, open_cube, reflectance, save_cube
from hsbleed.io import output_name
from hsbleed.simulation import simulate_page

RGB16 = np.random.default_rng(1).integers(0, 65536, (32, 48, 3)).astype("u2")
RGB = (RGB16 >> 8).astype("u1")
GRAY = RGB[..., 0].copy()
STACK = np.random.default_rng(2).integers(0, 4096, (5, 32, 48)).astype("u2")
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def assert_holds(path, expected):
    cube = open_cube(path)
    assert cube.dtype == expected.dtype
    np.testing.assert_array_equal(cube, np.atleast_3d(expected))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"tile": (16, 16)},
        {"compression": "lzw", "predictor": True},
        {"planarconfig": "separate"},
        {"planarconfig": "separate", "compression": "zlib", "byteorder": ">"},
    ],
    ids=str,
)
@pytest.mark.parametrize("values", [RGB16, RGB16.astype("f4") / 65535], ids=["uint16", "float"])
def test_tiff_layouts_read_and_save(tmp_path, values, options):
    stored = values.transpose(2, 0, 1) if "planarconfig" in options else values
    tifffile.imwrite(path := tmp_path / "été 1.5.TIF", stored, photometric="rgb", **options)
    assert_holds(path, values)
    save_cube(open_cube(path), tmp_path / "out.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), stored)


def test_tiff_values_are_read_as_they_look(tmp_path):
    path = tmp_path / "page.tif"
    tifffile.imwrite(path, 65535 - RGB16[..., 0], photometric="miniswhite")
    assert_holds(path, RGB16[..., 0])
    tifffile.imwrite(path, GRAY < 128, photometric="miniswhite")
    assert_holds(path, np.where(GRAY < 128, 0, 255).astype("u1"))
    colours = RGB.reshape(-1, 3)[:256]
    tifffile.imwrite(path, GRAY, photometric="palette", colormap=colours.T.astype("u2") * 257)
    assert_holds(path, colours[GRAY])
    Image.fromarray(GRAY > 9).save(path, compression="group4")
    assert_holds(path, np.where(GRAY > 9, 255, 0).astype("u1"))


@pytest.mark.parametrize("suffix", [".tif", ".jpg"])
def test_cmyk_becomes_rgb(tmp_path, suffix):
    Image.new("CMYK", (8, 8), (0, 255, 102, 55)).save(path := tmp_path / f"page{suffix}")
    with pytest.warns(InputWarning, match="CMYK"):
        np.testing.assert_allclose(open_cube(path)[3, 3], [200, 0, 120], atol=1)


def test_twelve_bits_are_scaled_by_their_own_range(tmp_path):
    page = np.full((20, 20), 3000, "u2")
    page[:2] = 300
    tifffile.imwrite(tmp_path / "in16.tif", page)
    tifffile.imwrite(tmp_path / "packed.tif", page, bitspersample=12)
    (tmp_path / "deep.jp2").write_bytes(imagecodecs.jpeg2k_encode(page, level=0, bitspersample=12))
    np.testing.assert_allclose(reflectance(tmp_path / "in16.tif")[[0, 9], 0, 0], [0.08, 0.8], rtol=1e-5)
    for name in "packed.tif", "deep.jp2":
        save_cube(open_cube(tmp_path / name), tmp_path / "out.png")
        assert_holds(tmp_path / "out.png", page)
        np.testing.assert_allclose(reflectance(tmp_path / "out.png")[..., 0], page / 4095, rtol=1e-5)


@pytest.mark.parametrize("values", [GRAY, RGB, RGB16, RGB16[..., 0]], ids=["gray", "rgb", "rgb16", "gray16"])
def test_png_and_jpeg2000_keep_their_depth(tmp_path, values, short_strips):
    for name, data in (
        ("a.png", imagecodecs.png_encode(values.copy())),
        ("a.jp2", imagecodecs.jpeg2k_encode(values, level=0)),
    ):
        (tmp_path / name).write_bytes(data)
        assert_holds(tmp_path / name, values)
    save_cube(values, tmp_path / "out.png")
    written = cv2.imread(str(tmp_path / "out.png"), cv2.IMREAD_UNCHANGED)
    np.testing.assert_array_equal(written[..., ::-1] if values.ndim == 3 else written, values)


@pytest.mark.parametrize("suffix", [".png", ".bmp"])
def test_palettes_and_single_bits_are_looked_up(tmp_path, suffix):
    path = tmp_path / f"page{suffix}"
    (image := Image.fromarray(RGB).quantize(9)).save(path)
    assert_holds(path, np.array(image.convert("RGB")))
    Image.fromarray(GRAY > 99).save(path)
    assert_holds(path, np.where(GRAY > 99, 255, 0).astype("u1"))
    image.putpalette([level for index in range(9) for level in [250 - 20 * index] * 3])
    image.save(path)
    assert_holds(path, 250 - 20 * np.array(image))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_exif_rotation_is_undone(tmp_path, suffix, orientation):
    (exif := Image.Exif())[0x0112] = orientation
    Image.fromarray(RGB).save(path := tmp_path / f"page{suffix}", exif=exif, dpi=(300, 600))
    with Image.open(path) as image:
        assert_holds(path, np.array(ImageOps.exif_transpose(image)))
    assert open_cube(path).attrs["dpi"] == ((300, 600) if orientation < 5 else (600, 300))


@pytest.mark.parametrize("mode", ["RGBA", "LA"])
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_alpha_profile_and_resolution_survive(tmp_path, suffix, mode):
    pixels = np.dstack([RGB if mode == "RGBA" else GRAY, GRAY[::-1]])
    Image.fromarray(pixels).save(path := tmp_path / f"page{suffix}", icc_profile=PROFILE, dpi=(400, 600))
    assert_holds(path, pixels[..., :-1])
    save_cube(open_cube(path), tmp_path / f"out{suffix}")
    with Image.open(tmp_path / f"out{suffix}") as image:
        np.testing.assert_array_equal(image, pixels)
        # PNG forbids a profile for colour on gray.
        allowed = None if (mode, suffix) == ("LA", ".png") else PROFILE
        assert (image.mode, image.info.get("icc_profile")) == (mode, allowed)
        assert tuple(map(float, image.info["dpi"])) == pytest.approx((400, 600), abs=0.02)


@pytest.mark.parametrize("suffix", [".jpg", ".jp2", ".bmp"])
def test_formats_that_are_only_read_become_png(tmp_path, suffix):
    Image.fromarray(RGB).save(path := tmp_path / f"page{suffix}")
    assert output_name(open_cube(path), "page.restored") == "page.restored.png"
    with pytest.raises(InputError, match="does not write"):
        save_cube(RGB, tmp_path / f"out{suffix}")


def test_jpeg2000_keeps_its_profile_and_resolution(tmp_path):
    def box(kind, content):
        return struct.pack(">I4s", 8 + len(content), kind) + content

    plain = imagecodecs.jpeg2k_encode(RGB, level=0, codecformat="jp2")
    size, stream = plain.index(b"ihdr") - 4, plain.index(b"jp2c") - 4
    density = box(b"res ", box(b"resc", struct.pack(">4H2b", 600, 254, 300, 254, 4, 4)))
    described = box(b"jp2h", plain[size : size + 22] + box(b"colr", b"\2\0\0" + PROFILE) + density)
    (path := tmp_path / "page.jp2").write_bytes(plain[: size - 8] + described + plain[stream:])
    assert_holds(path, RGB)
    assert (open_cube(path).attrs["icc_profile"], open_cube(path).attrs["dpi"]) == (PROFILE, (300, 600))


def test_a_pyramid_of_jpeg_tiles_gives_its_full_level(tmp_path):
    page, options = np.full((64, 96, 3), (200, 150, 90), "u1"), {"tile": (32, 32), "compression": "jpeg"}
    with tifffile.TiffWriter(tmp_path / "page.tif") as writer:
        writer.write(page, subifds=1, **options)
        writer.write(page[::2, ::2], subfiletype=1, **options)
    np.testing.assert_allclose(open_cube(tmp_path / "page.tif"), page, atol=2)


@pytest.mark.parametrize("layout", ["pages", "chunky", "planar"])
@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 7, 2), (7, 1, 3), (4, 3, 4), (5, 4, 9)], ids=str)
def test_tiff_round_trip_of_awkward_shapes(tmp_path, short_strips, layout, shape):
    values = np.arange(np.prod(shape), dtype="i2").reshape(shape) - 3
    save_cube(as_cube(values).assign_attrs(tiff_layout=layout), tmp_path / "out.tif")
    assert_holds(tmp_path / "out.tif", values)


def test_content_counts_for_more_than_the_suffix(tmp_path):
    Image.fromarray(RGB).save(tmp_path / "page.jpg", "PNG")
    assert_holds(tmp_path / "page.jpg", RGB)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("flag", [0, 1])
def test_pages_are_bands_but_thumbnails_are_not(tmp_path, compression, flag):
    with tifffile.TiffWriter(path := tmp_path / "stack.tif") as writer:
        writer.write(RGB[::4, ::4], subfiletype=flag, metadata=None)
        for band, page in enumerate(STACK):
            writer.write(page, compression=compression, description=f"{400 + 100 * band} nm", metadata=None)
        writer.write(STACK[0, ::2, ::2], subfiletype=flag, metadata=None)
    assert_holds(path, STACK.transpose(1, 2, 0))
    save_cube(open_cube(path), tmp_path / "out.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), STACK)
    assert open_cube(tmp_path / "out.tif")["wavelength"].values.tolist() == [400, 500, 600, 700, 800]


def test_stacks_of_imagej_and_of_scripts(tmp_path):
    path, expected = tmp_path / "stack.tif", STACK.transpose(1, 2, 0)
    tifffile.imwrite(path, STACK, imagej=True, truncate=True)
    assert_holds(path, expected)
    tifffile.imwrite(path, expected, photometric="minisblack", planarconfig="contig")
    assert_holds(path, expected)
    tifffile.imwrite(path, expected)
    with pytest.warns(InputWarning, match="read as 5 bands"):
        assert_holds(path, expected)


def test_pages_of_a_document_are_refused(tmp_path):
    path = tmp_path / "book.tif"
    tifffile.imwrite(path, np.stack([RGB, RGB[::-1]]), photometric="rgb")
    with pytest.raises(InputError, match="colour pages"):
        open_cube(path)
    tifffile.imwrite(path, GRAY)
    tifffile.imwrite(path, GRAY[:-2], append=True)
    with pytest.raises(InputError, match="not the bands"):
        open_cube(path)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9])
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.bmp", "a.jp2", "a.tif", "stack.tif"])
def test_files_cut_short_are_refused(tmp_path, name, share):
    pages = {"save_all": True, "append_images": [Image.fromarray(GRAY)] * 9} if name == "stack.tif" else {}
    Image.fromarray(GRAY).save(path := tmp_path / name, **pages)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=rf"{name}.*(empty|damaged)"):
        open_cube(path)


@pytest.mark.parametrize(("side", "cause"), [(100_000, "too large"), (30_000, "too small to hold")])
def test_stated_sizes_are_checked_before_decoding(tmp_path, side, cause):
    data = imagecodecs.png_encode(GRAY)
    header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
    (tmp_path / "huge.png").write_bytes(
        data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]
    )
    with pytest.raises(InputError, match=cause):
        open_cube(tmp_path / "huge.png")


def test_large_images_are_decoded_late_and_to_disk(tmp_path, monkeypatch):
    for module in "core.room", "io.common.limits", "io.common.picture":
        monkeypatch.setattr(f"hsbleed.{module}.MOST_BYTES_IN_MEMORY", 100)
    tifffile.imwrite(tmp_path / "page.tif", RGB16, compression="lzw")
    tifffile.imwrite(tmp_path / "stack.tif", STACK, compression="lzw")
    assert_holds(tmp_path / "page.tif", RGB16)
    assert_holds(tmp_path / "stack.tif", STACK.transpose(1, 2, 0))
    cube = open_cube(tmp_path / "stack.tif")
    (tmp_path / "stack.tif").unlink()
    with pytest.raises(InputError, match="does not exist"):
        cube.load()


def test_a_negative_is_recognised_and_stays_one(tmp_path):
    page = simulate_page((200, 300), seed=0).cube.values[..., 1]
    save_cube(page, tmp_path / "page.png")
    save_cube(255 - page, tmp_path / "film.png")
    assert not open_cube(tmp_path / "page.png").attrs.get("negative")
    assert not open_cube(tmp_path / "film.png", negative=False).attrs["negative"]
    with pytest.warns(InputWarning, match="negative"):
        film = open_cube(tmp_path / "film.png")
    for name in "again.tif", "again.hdr":
        save_cube(film, tmp_path / name)
        assert_holds(tmp_path / name, 255 - page)
        np.testing.assert_allclose(reflectance(tmp_path / name), reflectance(as_cube(page)), atol=1e-6)


def test_a_leaf_on_a_dark_backing_is_no_negative(tmp_path):
    page = simulate_page((120, 120), seed=0).cube.values
    save_cube(np.pad(page, [(150, 150), (150, 150), (0, 0)], constant_values=12), tmp_path / "leaf.png")
    assert not open_cube(tmp_path / "leaf.png").attrs.get("negative")
