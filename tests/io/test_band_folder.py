import numpy as np
import pytest
from PIL import Image

from hsbleed import InputError, InputWarning, as_cube, open_cube, reflectance, save_cube
from hsbleed.io import files_of, output_name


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
