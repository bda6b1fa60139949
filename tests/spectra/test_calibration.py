import numpy as np
import pytest

from hsbleed import InputError, InputWarning, as_cube, open_cube, reflectance, save_cube
from hsbleed.io import files_of, source_files, stem_of

RANDOM = np.random.default_rng(0)
TRUTH = RANDOM.uniform(0.1, 0.9, (12, 9, 4))
LAMP = RANDOM.integers(1500, 3000, (1, 9, 4))
DARK = RANDOM.integers(90, 200, (1, 9, 4))


def counts(values):
    return np.rint(values).astype("u2")


def repeated(line, lines):
    """A push-broom reference whose noise cancels in the mean."""
    return counts(line + np.resize([-8, 8], lines)[:, None, None] * (lines > 1))


@pytest.mark.parametrize("lines", [1, 4, 12])
def test_push_broom_references_are_averaged_by_column(tmp_path, lines):
    for name, line in ("white", LAMP + DARK), ("dark", DARK):
        save_cube(repeated(line, lines), tmp_path / f"{name}.bil")
    scene = counts(TRUTH * LAMP + DARK)
    cube = open_cube(scene, tmp_path / "white.hdr", tmp_path / "dark.hdr", white_reflectance=0.5)
    assert cube.dtype == np.float32
    np.testing.assert_allclose(reflectance(cube), TRUTH * 0.5, atol=2e-4)


def test_whole_frames_remove_vignetting(tmp_path):
    light = LAMP * np.linspace(0.6, 1, 12)[:, None, None]
    save_cube(counts(light + DARK), tmp_path / "white.bil")
    cube = open_cube(counts(TRUTH * light + DARK), white=tmp_path / "white.hdr", dark=DARK[0])
    np.testing.assert_allclose(cube, TRUTH, atol=1e-3)


def test_either_reference_works_alone():
    np.testing.assert_allclose(open_cube(counts(TRUTH * LAMP), white=LAMP), TRUTH, atol=1e-3)
    np.testing.assert_allclose(open_cube(counts(TRUTH * 0 + 100), dark=DARK)[0], 100 - DARK[0])


@pytest.mark.parametrize("lines", [1, 12])
def test_dead_pixels_are_bridged_in_any_block_and_dead_bands_marked(lines):
    lamp = np.repeat(LAMP, lines, axis=0)
    lamp[:, 0, 1] = lamp[..., 3] = 0
    with pytest.warns(InputWarning, match="does not respond"):
        cube = open_cube(counts(TRUTH * lamp + DARK), white=lamp + DARK, dark=DARK)
    expected = TRUTH.copy()
    expected[:, 0, 1], expected[..., 3] = TRUTH[:, 1, 1], 0
    np.testing.assert_allclose(cube[2:5, :1, 1:2], expected[2:5, :1, 1:2], atol=1e-3)
    np.testing.assert_allclose(cube, expected, atol=1e-3)
    assert cube["good"].values.tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"white": LAMP[:, :5]}, "white reference has a width of 5"),
        ({"white": LAMP, "dark": DARK[..., :2]}, "dark reference has 2 bands"),
        ({"white": DARK, "dark": LAMP}, "swapped"),
        ({"white": open_cube(LAMP, wavelengths=[900, 1000, 1100, 1200])}, "500 nm off"),
        ({"white": LAMP, "white_reflectance": 99}, "at most 1"),
        ({"white_reflectance": 0.5}, "no white reference"),
    ],
)
def test_references_that_do_not_fit_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        open_cube(counts(TRUTH * LAMP), wavelengths=[400, 500, 600, 700], **options)


def test_a_white_reference_much_darker_than_the_page_is_named(tmp_path):
    save_cube(counts(DARK), tmp_path / "frame.bil")
    with pytest.warns(InputWarning, match=r"frame\.\w+ is much darker .* dark frame, give it as"):
        open_cube(counts(TRUTH * LAMP + DARK), white=tmp_path / "frame.hdr")


@pytest.mark.parametrize("panel", [0.2, 0.5])
def test_a_gray_panel_is_accepted(panel):
    scene, white = counts(np.full_like(TRUTH, 0.85) * LAMP), counts(panel * LAMP)
    np.testing.assert_allclose(open_cube(scene, white=white, white_reflectance=panel), 0.85, atol=5e-3)
    with pytest.warns(InputWarning, match="gray panel, give white_reflectance="):
        open_cube(scene, white=white)


def test_a_capture_folder_calibrates_itself_once(tmp_path):
    capture = tmp_path / "leaf" / "capture"
    for name, values, exposure in (
        ("leaf", TRUTH * LAMP + DARK, 20),
        ("WHITEREF_leaf", LAMP / 2 + DARK - 20, 10),
        ("WHITEDARKREF_leaf", DARK - 20, 10),
        ("DARKREF_leaf", DARK, 20),
    ):
        save_cube(
            as_cube(counts(values)).assign_attrs(envi_header=f"tint = {exposure}"), capture / f"{name}.raw"
        )
    for path in capture.parent, capture, capture / "leaf.hdr":
        cube = open_cube(path)
        np.testing.assert_allclose(cube, TRUTH, atol=2e-3)
        assert set(files_of(path)) == set(source_files(cube)) == set(capture.iterdir())
        assert stem_of(path) == "leaf"
    assert open_cube(capture, white=False).dtype == np.uint16
    save_cube(cube, capture / "leaf.restored.hdr")
    np.testing.assert_array_equal(open_cube(capture / "leaf.restored.hdr"), cube)


def test_a_real_triple_matches_the_formula(real_data):
    paths = [
        next((real_data / "envi" / f"plantcv_{kind}").glob("*.hdr")) for kind in ("scene", "white", "dark")
    ]
    scene, white, dark = (open_cube(path).values.astype(float) for path in paths)
    expected = (scene - dark.mean(axis=0)) / (white.mean(axis=0) - dark.mean(axis=0))
    np.testing.assert_allclose(open_cube(*paths), expected, rtol=1e-4, atol=1e-5)


def test_one_dead_pixel_is_not_reported_as_none():
    white = np.full((1, 1000, 50), 1000, "u2")
    white[0, 3, 7] = 0
    with pytest.warns(InputWarning, match=r" 0\.002% of the sensor"):
        open_cube(np.full((2, 1000, 50), 500, "u2"), white=white)
