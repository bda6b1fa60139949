"""Exports, read back by Pillow, OpenCV, GDAL and SPy, and compared with colours that are known."""

import io
import json
import shutil
import struct

import cv2
import imagecodecs
import numpy as np
import pytest
import spectral
import tifffile
from PIL import Image, ImageCms

import hsbleed
from hsbleed import InputWarning, export, open_cube, save_cube
from hsbleed.core.cube import with_values
from hsbleed.core.errors import ignoring_warnings
from hsbleed.core.tiles import lazy_values

with np.printoptions(), ignoring_warnings():
    import colour

NM = np.arange(400, 1001, 5.0)
PATCHES = list(colour.SDS_COLOURCHECKERS["BabelColor Average"].values())
RGB = np.random.default_rng(0).integers(60, 256, (20, 30, 3), "u1")


@pytest.fixture(scope="module")
def chart():
    """The 24 measured spectra of a ColorChecker, 8 pixels wide each."""
    spectra = np.array([np.interp(NM, patch.wavelengths, patch.values) for patch in PATCHES])
    counts = np.rint(np.repeat(np.repeat(spectra[np.newaxis], 8, 0), 8, 1) * 10_000).astype("u2")
    return open_cube(counts, wavelengths=NM).assign_attrs(reflectance_scale=10_000, dpi=(400.0, 300.0))


def true_xyz(illuminant, observer=2):
    """Of the patches and of a perfect white, by ASTM E308."""
    curves = colour.MSDS_CMFS["cie_2_1931" if observer == 2 else "cie_10_1964"]
    with ignoring_warnings():
        spectra = [*PATCHES, colour.sd_ones(PATCHES[0].shape)]
        xyz = np.array([colour.sd_to_XYZ(one, curves, colour.SDS_ILLUMINANTS[illuminant]) for one in spectra])
    return xyz[:-1] / 100, colour.XYZ_to_xy(xyz[-1])


def with_opencv(path):
    values = cv2.imdecode(np.fromfile(path, "u1"), cv2.IMREAD_UNCHANGED)
    return values[..., ::-1] if values.ndim == 3 else values


def with_gdal(path, **options):
    with ignoring_warnings(), pytest.importorskip("rasterio").open(path, **options) as file:
        return file.read().transpose(1, 2, 0), file.overviews(1), file.block_shapes[0], file.tags()


@pytest.mark.parametrize("name", ["8.jpg", "8.png", "8.jp2", "8.tif", "16.png", "16.jp2", "16.tif"])
def test_each_format_holds_the_true_colours_profile_resolution_and_history(chart, tmp_path, name):
    depth = int(name.partition(".")[0])
    (path,) = export(chart, tmp_path / name, depth=depth)
    values = with_opencv(path)
    assert values.dtype == f"uint{depth}"
    expected = colour.XYZ_to_sRGB(true_xyz("D65")[0]).clip(0, 1) * 255
    np.testing.assert_allclose(values[4, 4::8] * (255 / (2**depth - 1)), expected, atol=2.5)
    with Image.open(path) as image:
        np.testing.assert_allclose(np.float64(image.info["dpi"]), (400, 300), atol=0.01)
        profile = image.info.get("icc_profile") or open_cube(path).attrs["icc_profile"]
        history = image.info.get("comment") or image.info.get("History") or image.tag_v2[270]
    assert "sRGB" in ImageCms.getProfileDescription(io.BytesIO(profile))
    assert f"Exported by hsbleed {hsbleed.__version__}: sRGB for illuminant D65" in str(history)


@pytest.mark.parametrize(("illuminant", "observer"), [(None, 2), ("a", 2), ("D65", 10), ("F11", 2)])
def test_cielab_agrees_with_astm_e308(chart, tmp_path, illuminant, observer):
    xyz, white = true_xyz({None: "D50", "a": "A", "F11": "FL11"}.get(illuminant, illuminant), observer)
    for name, depth in ("a.hdr", 8), ("8.tif", 8), ("16.tif", 16):
        export(chart, tmp_path / name, colour="lab", illuminant=illuminant, observer=observer, depth=depth)
    floats = np.asarray(spectral.open_image(str(tmp_path / "a.hdr")).load())
    assert np.linalg.norm(floats[4, 4::8] - colour.XYZ_to_Lab(xyz, white), axis=1).max() < 0.7
    with Image.open(tmp_path / "8.tif") as image:
        lab = np.dstack([np.asarray(channel) for channel in image.split()])
        assert image.mode == "LAB"
        np.testing.assert_allclose(np.float64(image.tag_v2[318]), white, atol=1e-3)
    np.testing.assert_allclose(lab * [100 / 255, 1, 1] - [0, 128, 128], floats, atol=0.51)
    deep = tifffile.imread(tmp_path / "16.tif")
    np.testing.assert_allclose(
        np.dstack([deep[..., 0] / 655.35, deep.view("i2")[..., 1:] / 256]), floats, atol=0.01
    )


def test_srgb_under_another_illuminant_is_adapted_to_it(chart, tmp_path):
    export(chart, tmp_path / "a.png", illuminant="A")
    expected = colour.XYZ_to_sRGB(*true_xyz("A"), chromatic_adaptation_transform="Bradford").clip(0, 1)
    np.testing.assert_allclose(with_opencv(tmp_path / "a.png")[4, 4::8], expected * 255, atol=3.5)


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("infrared", (0.8, 0.4, 0.2)), ("ultraviolet", (0.2, 0.1, 0.05)), ((450, 900, 650), (0.1, 0.8, 0.4))],
)
def test_false_colour_shows_the_chosen_bands(tmp_path, choice, expected):
    values = np.broadcast_to(np.float32([0.05, 0.1, 0.2, 0.4, 0.8]), (4, 6, 5))
    export(open_cube(values, wavelengths=[365, 450, 550, 650, 900]), tmp_path / "a.png", colour=choice)
    np.testing.assert_allclose(
        with_opencv(tmp_path / "a.png")[0, 0], colour.cctf_encoding(expected) * 255, atol=0.6
    )


def test_a_photograph_keeps_its_look_and_its_tags(tmp_path):
    exif, adobe = Image.Exif(), imagecodecs.cms_profile("adobergb")
    exif[33432] = "The Library"
    Image.fromarray(RGB).save(tmp_path / "adobe.png", icc_profile=adobe, exif=exif)
    for suffix in "tif", "jpg", "jp2":
        export(tmp_path / "adobe.png", tmp_path / f"a.{suffix}")
        assert b"The Library" in (tmp_path / f"a.{suffix}").read_bytes()
    xyz = colour.RGB_to_XYZ(RGB / 255, "Adobe RGB (1998)", apply_cctf_decoding=True)
    np.testing.assert_allclose(
        with_opencv(tmp_path / "a.tif"), colour.XYZ_to_sRGB(xyz).clip(0, 1) * 255, atol=1.5
    )
    export(tmp_path / "adobe.png", tmp_path / "lab.hdr", colour="lab", illuminant="D65")
    np.testing.assert_allclose(open_cube(tmp_path / "lab.hdr"), colour.XYZ_to_Lab(xyz), atol=0.3)


def test_a_picture_without_a_profile_is_not_changed(chart, tmp_path):
    for values in RGB, RGB[..., 0]:
        export(values, tmp_path / "a.png", overwrite=True)
        with Image.open(tmp_path / "a.png") as image:
            np.testing.assert_array_equal(image, values)
            profile = io.BytesIO(image.info["icc_profile"])
            shown = ImageCms.profileToProfile(
                image, profile, ImageCms.createProfile("sRGB"), outputMode="RGB"
            )
        np.testing.assert_allclose(shown, np.broadcast_to(np.atleast_3d(values), RGB.shape), atol=1)
    export(rgb := hsbleed.to_rgb(chart), tmp_path / "b.png")
    np.testing.assert_allclose(with_opencv(tmp_path / "b.png"), rgb * 255, atol=0.51)


@pytest.fixture(scope="module")
def large():
    """Several tiles each way, with a part of a tile at the end."""
    return cv2.resize(RGB, (1301, 1283), interpolation=cv2.INTER_CUBIC)


@pytest.mark.parametrize("quality", [None, 95])
def test_a_tiff_is_a_tiled_pyramid(large, tmp_path, quality):
    export(large, tmp_path / "a.tif", quality=quality)
    values, overviews, tile, _ = with_gdal(tmp_path / "a.tif")
    assert (overviews, tile) == ([2, 4, 8], (256, 256))
    np.testing.assert_allclose(values, large, atol=10 if quality else 0)
    quarter = cv2.resize(large[:1280, :1300], (325, 320), interpolation=cv2.INTER_AREA)
    np.testing.assert_allclose(
        with_gdal(tmp_path / "a.tif", overview_level=1)[0], quarter, atol=20 if quality else 1
    )
    assert open_cube(tmp_path / "a.tif", negative=False).shape == large.shape


@pytest.mark.parametrize("width", [1301, 1030])
def test_joined_jpeg_2000_tiles_are_lossless_and_open_at_a_lower_resolution(large, tmp_path, width):
    export(large[:, :width], tmp_path / "a.jp2")
    np.testing.assert_array_equal(with_gdal(tmp_path / "a.jp2")[0], large[:, :width])
    data = (tmp_path / "a.jp2").read_bytes()
    assert struct.unpack_from(">2I", data, data.index(b"jp2c") + 28) == (
        1024 if width > 1280 else width,
        1024,
    )
    half = with_gdal(tmp_path / "a.jp2", overview_level=0)[0]
    np.testing.assert_allclose(half, large[::2, :width:2], atol=4)


def test_joined_jpeg_strips_decode_as_one_jpeg_does(large, tmp_path):
    export(large, tmp_path / "a.jpg", quality=80)
    Image.fromarray(large).save(whole := io.BytesIO(), "JPEG", quality=80, subsampling=0)
    np.testing.assert_array_equal(open_cube(tmp_path / "a.jpg", negative=False), Image.open(whole))


def test_a_cube_is_read_in_strips(chart, tmp_path, monkeypatch):
    monkeypatch.setattr("hsbleed.core.tiles.STRIP_VALUES", 2 * chart[0].size)
    heights = []

    def read(rows, *others):
        heights.append(rows.stop - rows.start)
        return chart.values[rows, *others]

    export(with_values(chart, lazy_values(read, chart.shape, "u2")), tmp_path / "a.tif")
    assert max(heights) == 2


@pytest.fixture(scope="module")
def results(tmp_path_factory, small_leaf):
    """A folder with the records of both sides, and the recto's result."""
    folder = tmp_path_factory.mktemp("results")
    for name, side in zip(("1r", "1v"), small_leaf, strict=True):
        save_cube(side.cube.assign_attrs(dpi=(150, 150)), folder / f"{name}.png")
    result = hsbleed.restore(folder / "1r.png", folder / "1v.png")
    result.save(folder / "out")
    return folder / "out", result


def test_a_record_a_result_and_a_stored_result_give_the_same_picture(results, tmp_path, hsbleed_command):
    folder, result = results
    hsbleed.save_result(result, tmp_path / "stored.nc")
    hsbleed_command("export", folder / "1r.json", "-o", "a.png")
    export(result, tmp_path / "b.png")
    export(tmp_path / "stored.nc", tmp_path / "c.png")
    for name in "abc":
        with Image.open(tmp_path / f"{name}.png") as image:
            np.testing.assert_array_equal(image, result.restored)
            assert [line.split()[0] for line in image.info["History"].splitlines()] == [
                "Restored",
                "Exported",
            ]
            assert round(image.info["dpi"][0]) == 150
    hsbleed_command(
        "export", folder / "1r.json", "-o", "d.png", "--layer", "original", "--region", "4,2,30,20"
    )
    np.testing.assert_array_equal(with_opencv(tmp_path / "d.png"), result.original[2:22, 4:34])


def test_the_removed_layer_turns_the_original_into_the_result(results, tmp_path):
    folder, result = results
    export(folder / "1r.json", tmp_path / "a.hdr", layer="removed")
    density = with_gdal(tmp_path / "a.img")[0]
    assert density.max() > 0.1
    np.testing.assert_allclose(result.original * np.exp(density), result.restored, atol=0.3)


def test_crossings_are_where_the_true_ghost_lies_under_the_text(results, small_leaf, tmp_path):
    export(results[0] / "1r.json", tmp_path / "a.png", layer="crossings")
    found, recto = with_opencv(tmp_path / "a.png") == 255, small_leaf[0]
    assert found[recto.text & (recto.ghost > 0.1)].mean() > 0.8
    assert found[recto.text & (recto.ghost < 0.01)].mean() < 0.05
    assert (results[1].labels.values[found] == hsbleed.Label.TEXT).all()


def test_a_batch_gives_a_file_a_side_and_one_failure_costs_only_itself(
    results, tmp_path, hsbleed_command, refused
):
    folder = shutil.copytree(results[0], tmp_path / "results")
    assert hsbleed_command("export", "results", "-o", "web", "--format", "jpeg").stdout.split() == [
        str(tmp_path.joinpath("web", name).relative_to(tmp_path)) for name in ("1r.jpg", "1v.jpg")
    ]
    with refused("a.jpg", "is one file", "Give a folder"):
        export(folder, tmp_path / "a.jpg")
    (folder / "1r.restored.png").unlink()
    with refused("1r.json", "1 of 2 results were exported", "does not exist"):
        export(folder, tmp_path / "iiif")
    assert [path.name for path in (tmp_path / "iiif").iterdir()] == ["1v.tif"]


def test_nothing_is_replaced_unasked_and_no_source_ever(results, tmp_path, refused):
    record = results[0] / "1r.json"
    first = export(record, tmp_path / "a.jpg")[0].read_bytes()
    with refused("a.jpg", "exists already", "overwrite=True"):
        export(record, tmp_path / "a.jpg")
    assert export(record, tmp_path / "a.jpg", overwrite=True)[0].read_bytes() == first
    inputs = [entry["path"] for entry in json.loads(record.read_text())["inputs"].values()]
    for path in *inputs, results[0] / "1r.restored.png", results[0] / "1r.labels.png":
        with refused(path, "would replace the input", "Choose another"):
            export(record, path, overwrite=True)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.jpg", {"depth": 16}, ("a.jpg", "cannot hold 16 bits", ".jp2")),
        ("a.png", {"colour": "lab"}, ("a.png", "cannot hold CIELAB", ".tif")),
        ("a.bmp", {}, ("a.bmp", "cannot hold a picture", ".png")),
        ("a.png", {"quality": 50}, ("a.png", "without loss", "Leave out")),
        ("a.png", {"colour": "900,650"}, ("900,650", "is not known", "three wavelengths")),
        ("a.png", {"colour": "1500,650,550"}, ("the image", "no band near 1500", "from 400 to 1000")),
        ("a.png", {"illuminant": "sun"}, ("sun", "is not known", "D50")),
        ("a.png", {"colour": "infrared", "illuminant": "A"}, ("the image", "has no effect", "Leave it out")),
        ("a.hdr", {"layer": "removed"}, ("The image", "is no result", "STEM.json")),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_nothing(chart, tmp_path, refused, name, options, words):
    with refused(*words):
        export(chart, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_colours_that_are_not_true_are_not_passed_off_as_true(chart, tmp_path, refused):
    infrared = chart.isel(band=NM > 750)
    with pytest.warns(InputWarning, match="shown in false colour"):
        export(infrared, tmp_path / "a.png")
    with refused("the image", "no CIELAB values", "false colour"):
        export(infrared, tmp_path / "a.tif", colour="lab")
    with pytest.warns(InputWarning, match="those of the lamp"):
        export(open_cube(chart.values, wavelengths=NM), tmp_path / "b.png")
