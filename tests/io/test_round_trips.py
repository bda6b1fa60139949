"""Every format's depths, channels, profiles and tags: written by another library, and checked by a third."""

import io
import struct

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image, IptcImagePlugin, PngImagePlugin
from PIL.TiffImagePlugin import IFDRational

from hsbleed import as_cube, open_cube, reflectance, save_cube
from hsbleed.io.common.history import as_restored

rasterio = pytest.importorskip("rasterio")
pytestmark = pytest.mark.filterwarnings("ignore:Dataset has no geotransform")

Tag = ExifTags.Base
PROFILES = {
    3: bytes(imagecodecs.cms_profile("adobergb")),
    1: bytes(imagecodecs.cms_profile("gray", gamma=1.8)),
}
IPTC = b"\x1c\x02\x74\x00\x09A library"
seeds, sizes = st.integers(0, 99), st.tuples(st.integers(1, 9), st.integers(1, 9))
words = st.text("abc é©写<&", min_size=1, max_size=12).map(str.strip).filter(bool)
resolutions = st.none() | st.sampled_from([(300, 300), (400, 600)])


def noise(seed, size, channels, bits):
    return np.random.default_rng(seed).integers(0, 2**bits, (*size, channels), "u1" if bits <= 8 else "u2")


def in_gdal(path):
    with rasterio.open(path) as file:
        return file.read().transpose(1, 2, 0), file.profile, file.colorinterp, file.tags(1, "IMAGE_STRUCTURE")


def box(kind, content):
    return struct.pack(">I4s", 8 + len(content), kind) + content


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    return lambda: tmp_path_factory.mktemp("trip")


@given(
    seeds,
    sizes,
    st.sampled_from(["u1", "u2", "i2", "u4", "f4", "f8"]),
    st.sampled_from([(1, []), (1, [2]), (3, []), (3, [2]), (3, [0]), (3, [2, 0]), (3, [0, 2]), (1, [0] * 4)]),
    st.sampled_from([None, "lzw", "deflate", "packbits", "zstd"]),
    st.sampled_from(["contig", "separate"]),
    st.booleans(),
)
def test_a_tiff_comes_back_as_it_was(fresh, seed, size, dtype, samples, compression, planar, has_profile):
    (colours, extras), folder = samples, fresh()
    values = noise(seed, size, colours + len(extras), 8).astype(dtype)
    stored = (
        values[..., 0] if values.shape[2] == 1 else np.moveaxis(values, 2, 0 if planar == "separate" else 2)
    )
    tifffile.imwrite(
        folder / "in.tif",
        stored,
        photometric="rgb" if colours == 3 else "minisblack",
        extrasamples=extras or None,
        planarconfig=planar if stored.ndim == 3 else None,
        compression=compression,
        iccprofile=PROFILES[colours] if has_profile else None,
        metadata=None,
    )
    save_cube(open_cube(folder / "in.tif", negative=False), folder / "out.tif")
    before, after = in_gdal(folder / "in.tif"), in_gdal(folder / "out.tif")
    np.testing.assert_array_equal(after[0], values, strict=True)
    assert (after[1].get("compress"), after[2]) == (before[1].get("compress"), before[2])
    with tifffile.TiffFile(folder / "out.tif") as tiff:
        assert tiff.pages[0].iccprofile == (PROFILES[colours] if has_profile else None)


@given(seeds, sizes, st.sampled_from([1, 3]), st.integers(9, 15), st.sampled_from(["tif", "jp2", "pnm"]))
@settings(max_examples=12)
def test_odd_depths_keep_their_values_and_their_look(fresh, seed, size, channels, bits, kind):
    values, path = noise(seed, size, channels, bits), fresh() / f"in.{kind}"
    if kind == "tif":
        options = {"photometric": "rgb"} if channels == 3 else {}
        tifffile.imwrite(path, values if options else values[..., 0], bitspersample=bits, **options)
    elif kind == "jp2":
        path.write_bytes(imagecodecs.jpeg2k_encode(values, level=0, bitspersample=bits, planar=False))
    else:
        header = f"P{5 + channels // 3}\n# a scan\n{size[1]} {size[0]}\n{2**bits - 1}\n"
        path.write_bytes(header.encode() + values.astype(">u2").tobytes())
    for name in "out.tif", "out.png":
        save_cube(open_cube(path), out := path.with_name(name))
        np.testing.assert_array_equal(open_cube(out), values)
        np.testing.assert_allclose(reflectance(out), values / (2**bits - 1), rtol=1e-6)
    in_tiff, _, _, structure = in_gdal(path.with_name("out.tif"))
    np.testing.assert_array_equal(in_tiff, values)
    assert structure["NBITS"] == str(bits)
    shown = np.atleast_3d(cv2.imread(str(out), cv2.IMREAD_UNCHANGED))[..., ::-1]
    np.testing.assert_allclose(shown / 65535, values / (2**bits - 1), atol=1 / 65535)


def test_twelve_bits_cannot_overflow(tmp_path, refused):
    tifffile.imwrite(tmp_path / "in.tif", np.array([[9, 4095]], "u2"), bitspersample=12)
    brighter = open_cube(tmp_path / "in.tif").copy(data=np.array([[[10], [4096]]], "u2"))
    save_cube(as_restored(brighter, None, "paper"), tmp_path / "out.tif")
    assert tifffile.imread(tmp_path / "out.tif").tolist() == [[10, 4095]]
    with refused("in.tif", "holds values up to 4096", "Clip them"):
        save_cube(brighter, tmp_path / "out.png")


@given(seeds, sizes, st.sampled_from([1, 3]), st.sampled_from([8, 12, 16]), words)
def test_a_jp2_keeps_its_stored_values_beside_its_profile(fresh, seed, size, channels, bits, word):
    values, path = noise(seed, size, channels, bits), fresh() / "in.jp2"
    plain = imagecodecs.jpeg2k_encode(values, level=0, bitspersample=bits, codecformat="jp2", planar=False)
    start, stream = plain.index(b"ihdr") - 4, plain.index(b"jp2c") - 4
    header = box(b"jp2h", plain[start : start + 22] + box(b"colr", b"\2\0\0" + PROFILES[channels]))
    xmp = box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac") + word.encode())
    path.write_bytes(plain[: start - 8] + header + plain[stream:] + xmp)
    np.testing.assert_array_equal(open_cube(path), values)
    save_cube(open_cube(path), out := path.with_name("out.png"))
    with Image.open(out) as image:
        assert (image.info["icc_profile"], image.info["xmp"]) == (PROFILES[channels], word.encode())


@given(seeds, sizes, st.integers(1, 4), st.sampled_from([8, 16]))
def test_a_png_comes_back_as_it_was(fresh, seed, size, channels, bits):
    values, path = noise(seed, size, channels, bits), fresh() / "in.png"
    path.write_bytes(imagecodecs.png_encode(values))
    save_cube(open_cube(path), path.with_name("out.png"))
    np.testing.assert_array_equal(in_gdal(path.with_name("out.png"))[0], values, strict=True)


@given(
    seeds,
    sizes,
    st.sampled_from(["webp RGB", "webp RGBA", "gif L", "gif P", "ppm RGB", "pgm L", "pbm 1", "bmp RGB"]),
)
def test_eight_bit_formats_are_read_as_they_look(fresh, seed, size, kind):
    (suffix, mode), folder = kind.split(), fresh()
    image = (
        Image.fromarray(noise(seed, size, 4, 8) | 1)
        .convert("RGBA" if mode == "RGBA" else "RGB")
        .convert(mode)
    )
    image.save(folder / f"in.{suffix}", lossless=True)
    save_cube(open_cube(folder / f"in.{suffix}"), folder / "out.png")
    with Image.open(folder / "out.png") as saved:
        np.testing.assert_array_equal(saved.convert("RGBA"), image.convert("RGBA"))


def test_netpbm_as_text_and_with_any_white(tmp_path, refused):
    (path := tmp_path / "page.pgm").write_text("P2 # text\n3 1\n100\n0 20 # dark\n100\n")
    assert open_cube(path).values.ravel().tolist() == [0, 51, 255]
    path.write_bytes(b"P5 1 1 255\n\0" * 2)
    with refused("page.pgm", "several images", "each page by itself"):
        open_cube(path)


@pytest.mark.parametrize("suffix", ["gif", "webp"])
def test_no_frame_of_an_animation_is_dropped(tmp_path, refused, suffix):
    frames = [Image.new("RGB", (8, 8), colour) for colour in ("white", "red")]
    frames[0].save(tmp_path / f"a.{suffix}", save_all=True, append_images=frames[1:])
    with refused(f"a.{suffix}", "2 frames", "each page by itself"):
        open_cube(tmp_path / f"a.{suffix}")


def tagged(path, word, dpi):
    """A picture that lies on its side, with all that a library's camera and catalogue put into one."""
    exif = Image.Exif()
    exif.update(
        {Tag.Artist: word.encode(), Tag.ImageDescription: b"MS 1", Tag.Software: b"Scan", Tag.Orientation: 6}
    )
    exif[ExifTags.IFD.Exif] = {
        Tag.ExposureTime: IFDRational(1, 60),
        Tag.ExposureBiasValue: IFDRational(-1, 3),
    }
    exif[ExifTags.IFD.GPSInfo] = {ExifTags.GPS.GPSLatitudeRef: "N"}
    xmp = f'<x:xmpmeta tiff:Orientation="6">{word}</x:xmpmeta>'.encode()
    image, options = (
        Image.new("RGB", (5, 3), "tan"),
        {"icc_profile": PROFILES[3]} | ({"dpi": dpi} if dpi else {}),
    )
    if path.suffix == ".tif":
        image.save(path, tiffinfo={**exif, 700: xmp, 33723: IPTC}, **options)
    elif path.suffix == ".png":
        (text := PngImagePlugin.PngInfo()).add_itxt("XML:com.adobe.xmp", xmp.decode(), zip=True)
        text.add_text("Raw profile type iptc", f"\niptc\n{len(IPTC)}\n{IPTC.hex()}\n", zip=True)
        image.save(path, exif=exif, pnginfo=text, **options)
    else:
        image.save(content := io.BytesIO(), "JPEG", exif=exif, xmp=xmp, **options)
        resource = b"Photoshop 3.0\x008BIM\4\4\0\0" + len(IPTC).to_bytes(4) + IPTC
        segment = b"\xff\xed" + (len(resource) + 2).to_bytes(2) + resource
        path.write_bytes(content.getvalue()[:20] + segment + content.getvalue()[20:])
    return xmp.replace(b'"6"', b'"1"')


@given(
    st.sampled_from([".tif", ".png", ".jpg"]),
    st.lists(st.sampled_from([".tif", ".png", ".nc"]), max_size=1),
    st.sampled_from([".tif", ".png"]),
    words,
    resolutions,
)
def test_tags_survive_any_way_through_the_formats(fresh, first, between, last, word, dpi):
    xmp = tagged(path := fresh() / f"0{first}", word, dpi)
    for step, suffix in enumerate([*between, last], 1):
        save_cube(open_cube(path, negative=False), path := path.with_name(f"{step}{suffix}"))
    with Image.open(path) as image:
        exif = image.getexif()
        assert (image.size, image.info["icc_profile"], image.info["xmp"]) == ((3, 5), PROFILES[3], xmp)
        assert exif[Tag.Artist].encode("latin-1").decode() == word
        assert (exif[Tag.ImageDescription], exif[Tag.Software], exif.get(Tag.Orientation, 1)) == (
            "MS 1",
            "Scan",
            1,
        )
        camera = exif.get_ifd(ExifTags.IFD.Exif)
        assert (camera[Tag.ExposureTime] * 60, camera[Tag.ExposureBiasValue] * 3) == (1, -1)
        assert exif.get_ifd(ExifTags.IFD.GPSInfo) == {ExifTags.GPS.GPSLatitudeRef: "N"}
        if last == ".tif":
            assert IptcImagePlugin.getiptcinfo(image) == {(2, 116): b"A library"}
        else:
            assert IPTC.hex() in image.text["Raw profile type iptc"]
        assert tuple(map(float, image.info.get("dpi", ()))) == pytest.approx(
            dpi[::-1] if dpi else (), abs=0.02
        )


def test_exif_goes_into_a_bigtiff_and_a_compressed_stack(tmp_path, monkeypatch):
    tagged(tmp_path / "in.jpg", "me", None)
    monkeypatch.setattr("hsbleed.io.tiff.writing.LARGEST_CLASSIC_PACKED", 0)
    cube = open_cube(tmp_path / "in.jpg").assign_attrs(compression="lzw", tiff_layout="pages")
    save_cube(cube, tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert (tiff.is_bigtiff, tiff.pages[0].tags["ExifTag"].value["ExposureTime"]) == (True, (1, 60))
    again = open_cube(tmp_path / "out.tif")
    assert (again.attrs["exif"], again.shape) == (cube.attrs["exif"], cube.shape)


@given(st.lists(st.tuples(st.integers(0, 150), st.integers(0, 255)), max_size=6))
def test_damaged_exif_costs_only_itself(fresh, damage):
    tagged(path := fresh() / "in.jpg", "me", None)
    with Image.open(path) as image:
        exif = bytearray(image.info["exif"])
    for place, byte in damage:
        exif[6 + place] = byte
    Image.new("L", (4, 4), 9).save(path.with_suffix(".png"), exif=bytes(exif))
    save_cube(open_cube(path.with_suffix(".png")), path.with_name("out.tif"))
    assert (open_cube(path.with_name("out.tif")) == 9).all()


def test_the_text_of_a_png_survives(tmp_path):
    (text := PngImagePlugin.PngInfo()).add_text("Copyright", "© A library")
    Image.new("L", (4, 4)).save(tmp_path / "in.png", pnginfo=text)
    for name in "out.png", "out.tif":
        save_cube(open_cube(tmp_path / "in.png"), tmp_path / name)
    with Image.open(tmp_path / "out.png") as png, tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert png.text["Copyright"] == tiff.pages[0].tags["Copyright"].value == "© A library"


def test_each_band_of_a_folder_keeps_its_own_tags(tmp_path):
    (tmp_path / "in").mkdir()
    for nm in 450, 550:
        tifffile.imwrite(
            tmp_path / f"in/{nm}nm.tif", np.ones((3, 3), "u1"), description=f"LED {nm}", metadata=None
        )
    save_cube(open_cube(tmp_path / "in")[..., 1:], tmp_path / "out")
    assert tifffile.tiffcomment(tmp_path / "out/550nm.tif") == "LED 550"


@pytest.mark.parametrize(("stated", "read"), [(72, None), (400, (400, 400))])
def test_a_cameras_72_dpi_is_no_resolution(tmp_path, stated, read):
    (exif := Image.Exif()).update({Tag.XResolution: stated, Tag.YResolution: stated, Tag.ResolutionUnit: 2})
    Image.new("L", (4, 4)).save(tmp_path / "in.jpg", exif=exif)
    assert open_cube(tmp_path / "in.jpg").attrs.get("dpi") == read


def test_a_gray_palette_keeps_its_profile_for_colour(tmp_path):
    Image.new("L", (4, 4), 200).convert("P").save(tmp_path / "in.png", icc_profile=PROFILES[3])
    save_cube(open_cube(tmp_path / "in.png"), tmp_path / "out.png")
    with Image.open(tmp_path / "out.png") as image:
        assert (image.getpixel((0, 0)), image.info["icc_profile"]) == ((200, 200, 200), PROFILES[3])


def test_a_mask_after_rgb_is_no_band_to_judge_by(tmp_path):
    values = noise(0, (9, 9), 5, 8)
    values[..., 3] = 255 * (values[..., 3] > 99)
    tifffile.imwrite(tmp_path / "in.tif", values, photometric="rgb", extrasamples=[0, 0])
    assert open_cube(tmp_path / "in.tif")["good"].values.tolist() == [True, True, True, False, True]


@pytest.mark.parametrize("turn", [0, 30])
@pytest.mark.parametrize("driver", ["GTiff", "ENVI"])
@settings(max_examples=4)
@given(st.integers(0, 3), st.integers(0, 3), st.integers(1, 2), st.permutations(range(4)))
def test_gdal_finds_scale_and_position_true_of_any_selection(fresh, driver, turn, top, left, step, order):
    values, path = noise(0, (8, 9), 4, 12), fresh() / {"GTiff": "in.tif", "ENVI": "in.img"}[driver]
    a, b, d, e = np.array([1, 1, 1, -1]) * [f(np.radians(turn)) for f in (np.cos, np.sin, np.sin, np.cos)] / 4
    layout = {"height": 8, "width": 9, "count": 4, "dtype": "uint16", "nodata": 7, "crs": "EPSG:32633"}
    with rasterio.open(path, "w", driver, transform=rasterio.Affine(a, b, 500, d, e, 900), **layout) as file:
        file.write(values.transpose(2, 0, 1))
        file.scales, file.offsets, file.descriptions = (
            [1e-4, 2e-4, 1e-4, 2e-4],
            [0, 0, 0.1, 0.1],
            list("wxyz"),
        )
    cube, bands = open_cube(path), order[:2]
    expected = np.where(values == 7, np.nan, values * [1e-4, 2e-4, 1e-4, 2e-4] + [0, 0, 0.1, 0.1])
    np.testing.assert_allclose(reflectance(cube), expected, rtol=1e-5)
    save_cube(cube[top::step, left::step, bands], out := path.with_stem("out"))
    with rasterio.open(path) as before, rasterio.open(out) as after:
        np.testing.assert_allclose(after.xy(2, 1), before.xy(top + 2 * step, left + step), rtol=0, atol=1e-6)
        assert (after.nodata, after.crs) == (7, before.crs)
        for name in "scales", "offsets", "descriptions":
            assert list(getattr(after, name)) == [getattr(before, name)[band] for band in bands]


@settings(max_examples=8)
@given(
    seeds,
    st.sampled_from(["u1", "u2"]),
    st.sampled_from([{}, {"scale_factor": 0.004}, {"scale_factor": 0.002, "add_offset": 0.1}]),
    st.sampled_from(["_FillValue", "missing_value"]),
    st.booleans(),
)
def test_a_netcdf_and_its_dataarray_give_one_cube(fresh, seed, dtype, packing, marker, is_signed):
    values, path = (noise(seed, (6, 5), 4, 7) + 120).astype(dtype), fresh() / "in.nc"
    values = values * np.array(257 if dtype == "u2" and not packing else 1, dtype)
    values[0, 0] = 3
    stored = values.view(dtype.replace("u", "i")) if is_signed else values
    attrs = packing | {marker: stored[0, 0, 0]} | ({"_Unsigned": "true"} if is_signed else {})
    coords = {"good": ("band", [False, True, True, True]), "x": np.arange(5) / 10}
    xr.DataArray(stored, coords, ("y", "x", "band"), "page", attrs).to_netcdf(path, engine="h5netcdf")
    scaled = values * packing.get("scale_factor", 1 / np.iinfo(dtype).max) + packing.get("add_offset", 0)
    save_cube(open_cube(path), out := path.with_name("out.nc"))
    arrays = [
        xr.load_dataarray(file, mask_and_scale=decode) for decode in (False, True) for file in (path, out)
    ]
    for source in path, out, *arrays:
        np.testing.assert_allclose(reflectance(source), np.where(values == 3, np.nan, scaled), rtol=1e-5)
        assert (as_cube(source)["good"][0], as_cube(source)["x"][1]) == (False, 0.1)
    np.testing.assert_allclose(*arrays[2:], rtol=1e-6)


def test_xarray_can_still_save_a_cube_with_all_its_tags(tmp_path, write_envi, values):
    tagged(tmp_path / "in.tif", "me", (300, 300))
    for path in tmp_path / "in.tif", write_envi(values, "default bands = {1, 2, 3}", prefix=b"\0rig"):
        cube = open_cube(path)
        cube.attrs.pop("icc_profile", None)
        cube.to_netcdf(plain := tmp_path / f"{path.stem}.nc", engine="h5netcdf")
        save_cube(open_cube(plain), again := tmp_path / f"again{path.suffix}")
        names = "exif", "xmp", "dpi", "envi_embedded", "default_bands"
        assert list(map(open_cube(again).attrs.get, names)) == list(map(cube.attrs.get, names))
