import numpy as np
import pytest

from hsbleed import InputError, InputWarning, open_cube
from hsbleed.io.bands.wavelengths import from_names

NM = [400, 500, 625, 800]


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("wavelength = {400, 500, 625, 800}", NM),
        ("wavelength = {800,625,500,400}\nwavelength units = NANOMETERS", NM[::-1]),
        ("wavelength = {0.4, 0.5, 0.625, 0.8}\nwavelength units = Unknown", NM),
        ("wavelength = {0.4, 0.5, 0.625, 0.8}\nwavelength units = µm", NM),
        ("wavelength = {25000, 20000, 16000, 12500}\nwavelength units = Wavenumber", NM),
        ("wavelength = {4000, 5000, 6250, 8000}\nwavelength units = Angstroms", NM),
        ("wavelength = {8, 9, 10, 12}\nwavelength units = Micrometers", [8000, 9000, 10000, 12000]),
        ("band names = {400 Nanometers, 500nm, Band 3 (0.625 um), 800.0 NM}", NM),
        ("band names = {Band 1 (400.0), Band 2 (500.0), Band 3 (625.0), Band 4 (800.0)}", NM),
        ("band names = {400,0 nm, 500,0 nm, 625,0 nm, 800,0 nm}", NM),
        ("band names = {Band 1, Band 2, Band 3, Band 4}", None),
    ],
)
def test_header_wavelengths_come_in_nm(write_envi, values, extra, expected):
    cube = open_cube(write_envi(values, extra))
    assert (cube["wavelength"].values.tolist() if "wavelength" in cube.coords else None) == expected


@pytest.mark.parametrize(
    ("listed", "unit"),
    [("400, 500, 625, 800", "um"), ("0.4, 0.5, 0.625, 0.8", "nm"), ("25000, 20000, 16000, 12500", "")],
)
def test_a_plainly_wrong_unit_is_corrected_aloud(write_envi, values, listed, unit):
    with pytest.warns(InputWarning, match="were read as"):
        cube = open_cube(write_envi(values, f"wavelength = {{{listed}}}\nwavelength units = {unit}"))
    assert cube["wavelength"].values.tolist() == NM


@pytest.mark.parametrize(
    "listed", ["400, 500, 600", "400,410,420,430,440,450,460,470", "0, 1, 2, 3", "400, x, 1, 2", "0,0,0,0"]
)
def test_a_list_that_does_not_fit_is_not_used(write_envi, values, listed):
    with pytest.warns(InputWarning, match="not used"):
        cube = open_cube(write_envi(values, f"wavelength = {{{listed}}}"))
    assert "wavelength" not in cube.coords


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["f12r_01_450nm", "f12r_02_550.5NM"], [450, 550.5]),
        (["MS1204+MB365UV_001", "MS1204+MB940IR_002"], [365, 940]),
        (["450", "550"], [450, 550]),
        (["DSC_0451", "DSC_0452", "DSC_0599"], None),
        (["F1s", "F2s"], None),
        (["ms1450_a", "ms1450_b"], None),
        (["a_300dpi", "b_600dpi"], None),
        (["exposure_500ms", "exposure_1000ms"], None),
    ],
)
def test_names(names, expected):
    found = from_names(names)
    assert (None if found is None else found.tolist()) == expected


@pytest.mark.parametrize(
    "text",
    [
        "400.5\n500\n625\n800\n",
        "Wavelength (nm)\r\n400,5\r\n500\r\n625\r\n800\r\n\r\n",
        "400,5\n500,0\n625,0\n800,0",
        "400.5, 500, 625, 800",
        "# LEDs\n0.4005 0.5 0.625 0.8",
        "band,wavelength,fwhm\n1,400.5,10\n2,500,10\n3,625,20\n4,800,20",
        'Rig 2\n"Band";"nm"\n1;400,5\n2;500\n3;625\n4;800\n;\n',
        "1\t400.5 nm\n2\t500 nm\n3\t625 nm\n4\t800 nm",
        "ENVI\nbands = 4\nwavelength = {400.5,\n500, 625, 800}",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_lists_as_people_save_them(values, tmp_path, text, encoding):
    (path := tmp_path / "bands.csv").write_bytes(text.encode(encoding))
    assert open_cube(values, wavelengths=path)["wavelength"].values.tolist() == [400.5, *NM[1:]]


def test_a_bad_cell_never_makes_another_column_the_wavelengths(values, tmp_path):
    table = "wavelength;exposure\nnm;ms\n400;200\n{};300\n625;400\n1.800,5;500"
    (path := tmp_path / "bands.csv").write_text(table.format("500"))
    assert open_cube(values, wavelengths=path)["wavelength"].values.tolist() == [400, 500, 625, 1800.5]
    path.write_text(table.format("n/a"))
    with pytest.raises(InputError, match='"n/a" among its wavelengths'):
        open_cube(values, wavelengths=path)


@pytest.mark.parametrize("given", [NM, np.array(NM) / 1000, "400,500,625,800", "400nm, 500nm, 625nm, 800nm"])
def test_given_wavelengths_replace_the_files(write_envi, values, given):
    cube = open_cube(write_envi(values, "wavelength = {1000, 1100, 1200, 1300}"), wavelengths=given)
    assert cube["wavelength"].values.tolist() == NM


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([400, 500], "4 bands"),
        ([1, 2, 3, 4], "no sense"),
        (list("abcd"), "not numbers"),
        ("gone.txt", "exist"),
    ],
)
def test_bad_wavelengths_are_refused(values, given, cause):
    with pytest.raises(InputError, match=cause):
        open_cube(values, wavelengths=given)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("nm\n400\n\n5OO\n600\n700", 4),
        ("400\nNaN\n600\n700", 2),
        ("4OO\n500\n600\n700", 1),
        ("band,nm\n1,400\n2,500\n3,?\n4,700", 4),
    ],
)
def test_the_bad_row_of_a_list_is_named(values, tmp_path, refused, text, row):
    (tmp_path / "bands.csv").write_text(text)
    with refused("bands.csv", f"in row {row}.", "plain number"):
        open_cube(values, wavelengths=tmp_path / "bands.csv")
