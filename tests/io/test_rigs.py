import struct

import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed import InputWarning, open_cube, save_cube
from hsbleed.io import files_of, source_files
from hsbleed.io.opening import cube_of_reference


@pytest.fixture
def scan(write_envi):
    def write(name, level, extra="", dtype="u2", **options):
        return write_envi(np.full((6, 5, 4), level, dtype), extra, name=name, **options)

    return write


def leaves(folder):
    table = hsbleed.batch(folder, folder.parent / "out", dry_run=True)
    return list(table["leaf"]), set(table.attrs["passed_over"])


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ("tint = 20", "tint = 10", 0.8),
        ("shutter = 20\ngain = 0", "shutter = 10.0\ngain = 0", 0.8),
        ("shutter = 9\ngain = 20", "shutter = 9\ngain = 0", 0.16),
        (";Exposure (ms) = 7,0", ";Exposure (ms) = 3.5", 0.8),
        (
            "description = {\n Integration time = 8000 }",
            "description = {Integration time = 4000\nEQ = 0}",
            0.8,
        ),
        (
            "tint1 = 4\ntint2 = 8\nvimg1 = {1, 1}\nvimg2 = {2, 4}",
            "tint1 = 4\ntint2 = 4\nvimg1 = {1, 1}\nvimg2 = {2, 4}",
            [1.6, 0.8, 0.8, 0.8],
        ),
    ],
    ids=["specim", "resonon", "resonon gain", "headwall", "hyspex", "fenix"],
)
def test_each_rigs_exposure_is_allowed_for(scan, ours, theirs, expected):
    cube = open_cube(scan("page", 3200, ours), white=scan("tile", 2000, theirs))
    np.testing.assert_allclose(cube[0, 0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("field", "dtype"),
    [
        ("exposure time = %d", "u2"),
        ("tint = 5\ngain = %d", "u2"),
        ("shutter = %d", "f4"),
        ("description = {[HEADWALL Hyperspec III],RADIANCE}\n;Exposure (ms) = %d", "u2"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*much darker")
def test_a_setting_of_unknown_effect_is_named_and_not_guessed_at(scan, field, dtype):
    with pytest.warns(InputWarning, match="is 20 in page.hdr and 10 in tile.hdr"):
        cube = open_cube(scan("page", 3200, field % 20, dtype), white=scan("tile", 2000, field % 10, dtype))
    np.testing.assert_allclose(cube, 1.6, rtol=1e-6)


def test_references_of_doubtful_exposure_are_named(scan):
    with pytest.warns(InputWarning, match="tile.hdr states no exposure"):
        open_cube(scan("page", 3200, "tint = 20"), white=scan("tile", 4000))
    with pytest.warns(InputWarning, match="dark level depends"):
        open_cube(scan("page", 3200, "tint = 20"), dark=scan("cap", 100, "tint = 2"))


def test_a_headwall_folder_is_one_calibrated_side(scan, tmp_path):
    for name, level in ("raw_0", 1600), ("whiteReference", 3100), ("darkReference", 100), ("raw_0_rd_rf", 9):
        scan(f"f1/{name}", level, data="")
    Image.new("L", (5, 6)).save(tmp_path / "f1/image.png")
    np.testing.assert_allclose(open_cube(tmp_path / "f1"), 0.5)
    assert (open_cube(tmp_path / "f1/raw_0_rd_rf.hdr") == 9).all()
    assert leaves(tmp_path) == (["f1"], set())
    others = {"whiteReference.hdr", "darkReference.hdr", "raw_0_rd_rf.hdr", "image.png"}
    assert leaves(tmp_path / "f1") == (["raw_0"], others)
    with pytest.warns(InputWarning, match="nothing says that it belongs"):
        assert (open_cube(scan("f1/data", 7)) == 7).all()


@pytest.mark.parametrize("place", ["capture", "results"], ids=["lumo", "iq"])
def test_specims_reflectance_is_never_calibrated_again(scan, tmp_path, refused, place):
    for name, level in ("f1", 2500), ("WHITEREF_f1", 3100), ("DARKREF_f1", 100):
        scan(f"f1/capture/{name}", level, data=".raw")
    done = scan(f"f1/{place}/REFLECTANCE_f1", 8000, data=".dat")
    Image.new("L", (5, 6)).save(tmp_path / "f1/f1.png")
    np.testing.assert_allclose(open_cube(tmp_path / "f1"), 0.8, rtol=1e-6)
    assert (open_cube(done) == 8000).all()
    assert leaves(tmp_path / "f1") == (["f1"], {"f1.png", place} - {"capture"})
    white = tmp_path / "f1/capture/WHITEREF_f1.hdr"
    save_cube(open_cube(tmp_path / "f1"), tmp_path / "saved.hdr")
    for calibrated, name in (
        (done, done.name),
        (open_cube(tmp_path / "f1"), "f1"),
        (tmp_path / "saved.hdr", "saved"),
    ):
        with refused(name, "calibrated already", "Leave out white="):
            open_cube(calibrated, white=white)
    with refused(white.name, "reference, and no page", "Give the cube"):
        hsbleed.restore(white, method="otsu")
    with pytest.warns(InputWarning, match="preview of a cube"):
        hsbleed.restore(tmp_path / "f1/f1.png", method="otsu")


@pytest.mark.filterwarnings("ignore:.*much darker")
def test_a_cube_with_a_scale_that_its_white_lacks_may_be_calibrated(scan):
    with pytest.warns(InputWarning, match="may be calibrated already"):
        open_cube(
            scan("a", 8000, "reflectance scale factor = 10000"),
            scan("b", 3000, "reflectance scale factor = 4095"),
        )


def hyspex_header(dark, flag=0):
    head = bytearray(b"HYSPEX".ljust(2181, b"\0"))
    struct.pack_into("<II", head, 1961, 4, 5)
    struct.pack_into("<I", head, 2101, flag)
    return bytes(head) + np.ones(4 + 4 + 20).tobytes() + np.broadcast_to(dark, (4, 5)).astype("<f8").tobytes()


def test_hyspex_is_calibrated_by_its_own_dark_frame_where_that_is_certain(scan):
    dark = np.arange(20.0).reshape(4, 5) * 10
    white = scan("tile", 4100, prefix=hyspex_header(100))
    cube = open_cube(scan("page", 2000, prefix=hyspex_header(dark)), white=white)
    np.testing.assert_allclose(cube[0], (2000 - dark.T) / 4000, rtol=1e-6)
    with pytest.warns(InputWarning, match="was not subtracted"):
        cube = open_cube(scan("other", 2050, prefix=hyspex_header(dark, 1)), white=white)
    np.testing.assert_allclose(cube, 0.5, rtol=1e-6)


def test_an_embedded_header_stays_while_it_is_true(scan, tmp_path):
    cube = open_cube(scan("page", 2000, data=".hyspex", prefix=hyspex_header(100)))
    save_cube(cube, tmp_path / "whole.hdr")
    assert (tmp_path / "whole.img").read_bytes() == (tmp_path / "page.hyspex").read_bytes()
    for part, name in (cube[:, 1:], "part.hdr"), (cube[..., ::-1], "part.hdr"), (cube, "whole.tif"):
        with pytest.warns(InputWarning, match="HySpex's own header"):
            save_cube(part, tmp_path / name)
    assert (tmp_path / "part.img").stat().st_size == cube.nbytes


@pytest.mark.parametrize(
    ("page", "white", "dark"),
    [
        ("f1r.hdr", "f1r_white.hdr", "f1r_dark.hdr"),
        ("f.1r.bil.hdr", "f.1r-WhiteRef.bil.hdr", "dark_f.1r.bil.hdr"),
        ("f1r.tif", "f1r.white.tif", "f1r_dark_frame.tif"),
        ("f1r", "f1r.white", "f1r_dark"),
    ],
)
def test_references_that_are_named_after_their_cube_calibrate_it(tmp_path, page, white, dark):
    stripes = np.random.default_rng(0).integers(2000, 4000, (1, 40, 4)) * 2
    for name, values, lines in (page, stripes // 2 + 100, 30), (white, stripes + 100, 8), (dark, 100, 8):
        values = np.broadcast_to(values, (lines, 40, 4)).astype("u2")
        save_cube(values, str(tmp_path / name) + "/" * (page == "f1r"))
    cube = open_cube(tmp_path / page)
    np.testing.assert_allclose(cube, 0.5, rtol=1e-6)
    assert set(files_of(tmp_path / page)) == set(source_files(cube))
    assert [cube_of_reference(tmp_path / name) for name in (page, white, dark)] == [
        None,
        *[tmp_path / page] * 2,
    ]
    assert open_cube(tmp_path / page, white=False).dtype == "u2"
    assert leaves(tmp_path)[1] == {white, dark}
    if page.endswith(".hdr"):
        np.testing.assert_array_equal(open_cube(tmp_path), cube)


def test_a_page_on_a_white_backing_is_no_reference(tmp_path, small_leaf):
    for name in "f1r.png", "f1r_white.png", "f1r_dark.png":
        save_cube(small_leaf[0].cube.values // (3 if "dark" in name else 1), tmp_path / name)
    with pytest.warns(InputWarning, match="shows writing, so it is not used"):
        np.testing.assert_array_equal(open_cube(tmp_path / "f1r.png"), small_leaf[0].cube)
    assert (
        cube_of_reference(tmp_path / "f1r_white.png") is cube_of_reference(tmp_path / "f1r_dark.png") is None
    )


@pytest.mark.parametrize(
    ("level", "dtype", "extra"), [(0.5, "f4", ""), (5000, "u2", "reflectance scale factor = 1e4")]
)
def test_a_named_reference_is_not_applied_to_reflectance(scan, level, dtype, extra):
    scan("f1r_white", 3000)
    with pytest.warns(InputWarning, match="f1r_white.hdr is named as a reference"):
        assert (open_cube(scan("f1r", level, extra, dtype)) == level).all()
