import numpy as np
import pytest
from PIL import Image

from hsbleed import InputError, InputWarning, as_cube, open_cube, reflectance, restore, save_cube
from hsbleed.io import files_of, output_name
from hsbleed.simulation import simulate_cube


@pytest.fixture
def folder_of(tmp_path):
    def write(images):
        (folder := tmp_path / "f.12r").mkdir()
        for name, image in images.items():
            Image.fromarray(image).save(folder / name)
        return folder

    return write


def band(level, dtype="u1"):
    return np.full((4, 6), level, dtype)


def test_natural_order_mixed_formats_and_litter(folder_of, tmp_path):
    folder = folder_of({"F10.PNG": band(10), "F2.tif": band(2), "f1.bmp": np.dstack([band(1)] * 3)})
    for name in "Thumbs.db", "._F2.tif", "notes.txt", "f.gt.png":
        (folder / name).write_bytes(b"junk")
    cube = open_cube(folder)
    assert cube[0, 0].values.tolist() == [1, 2, 10]
    assert [file.name for file in files_of(folder)] == ["f1.bmp", "F2.tif", "F10.PNG"]
    out = tmp_path / output_name(cube, "f.12r.restored")
    for _ in range(2):
        save_cube(cube, out)
    assert {file.name for file in out.iterdir()} == {"f1.png", "F2.tif", "F10.PNG"}
    np.testing.assert_array_equal(open_cube(out), cube)


def test_wavelengths_in_names_tell_bands_from_a_preview(folder_of):
    folder = folder_of({"1050nm.png": band(2), "450nm.png": band(1), "preview.jpg": band(9)[:2]})
    with pytest.warns(InputWarning, match=r"preview\.jpg"):
        cube = open_cube(folder)
    assert (cube["wavelength"].values.tolist(), cube[0, 0].values.tolist()) == ([450, 1050], [1, 2])


def test_a_list_that_names_the_files_may_be_in_any_order(folder_of, tmp_path):
    (tmp_path / "leds.csv").write_text("file,nm\nred.png,650\nblue.png,450\n")
    cube = open_cube(folder_of({"red.png": band(1), "blue.png": band(2)}), wavelengths=tmp_path / "leds.csv")
    save_cube(cube, tmp_path / "out")
    again = open_cube(tmp_path / "out")
    assert (again["wavelength"].values.tolist(), again[0, 0].values.tolist()) == ([450, 650], [2, 1])


def test_colour_and_mixed_depths_are_converted_aloud(folder_of):
    folder = folder_of({"1.png": np.dstack([band(10), band(20), band(60)]), "2.png": band(500, "u2")})
    with pytest.warns(InputWarning, match="colour"), pytest.warns(InputWarning, match="8-bit"):
        assert open_cube(folder)[0, 0].values.tolist() == [30 * 257, 500]


@pytest.mark.parametrize(
    ("images", "cause"),
    [
        ({}, "no images"),
        ({"1.png": band(1), "2.png": band(1)[:2]}, r"2\.png is 6 x 2"),
        ({"1.png": band(1), "1.tif": band(1)}, "two formats"),
        ({"1.png": band(1), "2.tif": band(1, "f4")}, "mixes"),
    ],
)
def test_what_is_no_cube_is_refused(folder_of, images, cause):
    with pytest.raises(InputError, match=cause):
        open_cube(folder_of(images))


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_any_cube_survives_as_a_folder(values, tmp_path, short_strips, dtype):
    cube = open_cube(values.astype(dtype), wavelengths=[900, 700.125, 500, 400])
    save_cube(cube.assign_attrs(reflectance_scale=5000), tmp_path / "bands")
    again = open_cube(tmp_path / "bands")
    assert (again.dtype, again["wavelength"].values.tolist()) == (dtype, [900, 700.125, 500, 400])
    np.testing.assert_allclose(reflectance(again), values / 5000, rtol=1e-6)


def test_saving_never_clears_a_folder_of_other_files(folder_of, values):
    folder = folder_of({"scan.png": band(1)})
    with pytest.raises(InputError, match="would delete"):
        save_cube(as_cube(values), folder)
    assert [file.name for file in folder.iterdir()] == ["scan.png"]


def test_a_folder_that_is_read_as_its_cube_warns_of_other_pages(folder_of):
    folder = folder_of({"RGB_letter.png": band(1)})
    save_cube(band(7), folder / "letter.hdr")
    assert open_cube(folder).attrs["format"] == "envi"
    save_cube(band(2), folder / "cover.png")
    with pytest.warns(InputWarning, match=r"letter\.hdr, without its images, such as cover\.png"):
        open_cube(folder)
    open_cube(folder / "letter.hdr")


def test_too_many_images_are_refused_before_any_is_opened(tmp_path, monkeypatch, refused):
    monkeypatch.setattr("hsbleed.io.common.limits.MOST_BANDS", 3)
    for number in range(4):
        (tmp_path / f"b{number}.png").write_bytes(b"not read")
    with refused(tmp_path.name, "holds 4 images, which is too large", "cut it into parts"):
        open_cube(tmp_path)


RIGS = {
    "megavision": "12r+MB365UV_007_F:365 12r+MB450RB_001_F:450 12r+MB940IR_012_F:940 "
    "12r+RE870IR_013_F:870:raking 12r+TX940IR_031_F:940:transmitted "
    "12r+W365B47_020_F:365:fluorescence 12r+WBRBO22_021_F:450:fluorescence",
    "archimedes": "081r_Sinar_LED445_01:445 081r_Sinar_LED870_01:870 081r_Sinar_RAKBLL_01:0:raking "
    "081r_Sinar_TNGSTN_01:0:unknown",
    "galen": "024r_CFUR:365:fluorescence 024r_MB365UV:365 024r_MB625Rd:625 024r_RAIR:0:raking",
    "phase one": "f1-365G_017_R:365:fluorescence f1-365N_001_R:365 f1-530N_006_R:530 f1-940N_016_R:940",
    "words": "f1_365nm:365 f1_365nm_UVF:365:fluorescence f1_630nm:630 f1_940nm_trans:940:transmitted "
    "f1_raking_left:0:raking",
}


@pytest.mark.parametrize("rig", RIGS)
def test_shots_in_other_light_are_marked_and_kept(folder_of, tmp_path, rig):
    shots = [[*shot.split(":"), "reflected"] for shot in RIGS[rig].split()]
    folder = folder_of({f"{name}.png": band(level) for level, (name, *_) in enumerate(shots)})
    with pytest.warns(InputWarning, match="not reflectance bands"):
        save_cube(open_cube(folder), tmp_path / "out")
    with pytest.warns(InputWarning, match="stay in the output"):
        cube = open_cube(tmp_path / "out")
    found = zip(
        *(cube[name].values.tolist() for name in ("band_name", "wavelength", "lighting")), strict=True
    )
    assert sorted(found) == sorted((name, float(nm), kind) for name, nm, kind, *_ in shots)
    np.testing.assert_array_equal(cube["good"], cube["lighting"] == "reflected")


@pytest.mark.parametrize(
    "names",
    ["TX12_450nm TX12_650nm", "f_450B f_530G f_630R", "TX450RB TX940IR", "trans_1 trans_2", "a_400nm W600nm"],
)
def test_a_shelfmark_a_colour_or_one_light_for_all_marks_no_band(folder_of, names):
    assert "good" not in open_cube(folder_of({f"{name}.png": band(1) for name in names.split()})).coords


def test_transmitted_shots_do_not_change_the_reflected_bands(folder_of):
    side = simulate_cube((128, 160), seed=1)
    values = (reflectance(side.cube).values[..., ::3].clip(0, 1) * 60000).astype("u2")
    nm = side.cube["wavelength"].values[::3]
    folder = folder_of({f"f+MB{nm[index]:.0f}.tif": values[..., index] for index in range(len(nm))})
    alone = restore(folder).restored.values
    assert (alone != values).any()
    through = (values[..., 3] * np.exp(-3 * side.ghost)).astype("u2")
    for name in "f+TX535.tif", "f+TX940.tif":
        Image.fromarray(through).save(folder / name)
    with pytest.warns(InputWarning, match="2 transmitted"):
        mixed = restore(folder).restored.values
    np.testing.assert_array_equal(mixed[..., -2:], np.dstack([through] * 2))
    assert np.abs(mixed[..., :-2].astype(int) - alone).sum() < 0.05 * np.abs(alone.astype(int) - values).sum()


def test_a_counter_after_a_rigs_code_is_no_wavelength(folder_of):
    assert "wavelength" not in open_cube(folder_of({"LED001.png": band(1), "LED002.png": band(2)})).coords
