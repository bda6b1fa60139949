import csv
import gzip
import pickle
import shutil

import numpy as np
import pytest
import spectral
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from hsbleed import InputError, InputWarning, as_cube, open_cube, reflectance, save_cube
from hsbleed.io import files_of, stem_of
from hsbleed.io.envi.writing import write_library
from hsbleed.io.storage.atomic import staged

DTYPES = ["u1", "i2", "i4", "f4", "f8", "u2", "u4", "i8", "u8"]
INTERLEAVES = ["bsq", "bil", "bip"]
NM = [400.5, 500.25, 600.0, 700.75]
LISTED = "wavelength = {400.5, 500.25, 600.0, 700.75}"


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("interleave", INTERLEAVES)
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_layout_reads_in_native_order(write_envi, values, short_strips, dtype, interleave, order):
    values = (values % 251).astype(dtype)
    cube = open_cube(write_envi(values, interleave=interleave, order=order, prefix=b"junk!"))
    assert cube.dtype == np.dtype(dtype)
    np.testing.assert_array_equal(cube[1:5:2, 2:, ::3], values[1:5:2, 2:, ::3])
    np.testing.assert_array_equal(cube, values)


@given(
    arrays(st.sampled_from(DTYPES), array_shapes(min_dims=3, max_dims=3, max_side=5)),
    st.sampled_from(INTERLEAVES),
    st.sampled_from(["little", "big"]),
)
def test_round_trip_is_bit_exact_here_and_in_spy(tmp_path_factory, values, interleave, byte_order):
    header = tmp_path_factory.mktemp("trip") / "cube.hdr"
    save_cube(values, header, interleave=interleave, byte_order=byte_order)
    cube = open_cube(header)
    assert (cube.dtype, cube.shape, cube.values.tobytes()) == (values.dtype, values.shape, values.tobytes())
    assert (cube.attrs["interleave"], cube.attrs["byte_order"]) == (interleave, byte_order)
    np.testing.assert_array_equal(spectral.envi.open(str(header)).open_memmap(), values)


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
@pytest.mark.parametrize("source", INTERLEAVES)
@pytest.mark.parametrize("target", INTERLEAVES)
def test_streamed_output_opens_in_gdal(write_envi, values, tmp_path, short_strips, source, target):
    rasterio = pytest.importorskip("rasterio")
    extra = (
        "wavelength = {0,4005, 0,50025, 0,6, 0,70075,}\ndata ignore value = 7\ndata gain values = {1,2,3,4}"
    )
    cube = open_cube(write_envi(values, extra, interleave=source, order=1))
    save_cube(cube, tmp_path / "out.hdr", interleave=target)
    with rasterio.open(tmp_path / "out.img") as gdal:
        np.testing.assert_array_equal(gdal.read().transpose(1, 2, 0), values)
        assert [float(gdal.tags(band)["wavelength"]) for band in gdal.indexes] == NM
        assert (gdal.nodata, gdal.scales) == (7, (1, 2, 3, 4))
    assert spectral.envi.open(str(tmp_path / "out.hdr")).bands.centers == NM


SPELLINGS = {
    "upper case": str.upper,
    "title case": str.title,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "comments": lambda text: "; lines = 9\n" + text.replace("\n", " ; bands = 1\n; samples = {2\n"),
    "comment in a list": lambda text: text.replace("500.25,", "500.25,\n; red edge, 2 bands\n"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "bare utf-16": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: (text + "operator = Jérôme\n").encode("latin-1"),
    "stray commas": lambda text: text.replace("{", "{,").replace("}", ",\n}"),
    "decimal commas": lambda text: text.replace(".", ","),
    "bare decimal commas": lambda text: text.replace(", ", ",").replace(".", ","),
    "semicolons": lambda text: text.replace(", ", "; ").replace(".", ","),
    "quotes": lambda text: text.replace("{", '{"').replace(", ", '", "').replace("}", '"}'),
    "quoted word": lambda text: text.replace("bil", '"bil"'),
    "units in the list": lambda text: text.replace(", ", " nm, ").replace("}", " nm}"),
    "fields in a description": lambda text: text + "description = {\nlines = 2\nx = {1}\nbands = 1 }\n",
    "lone brace in a description": lambda text: text.replace("ENVI", "ENVI\ndescription = {a { b}"),
    "brace on the next line": lambda text: text.replace("= {", "=\n{"),
    "no byte order": lambda text: text.replace("byte order = 0\n", ""),
    "underscores and tabs": lambda text: text.replace("data type = ", "data_type\t=\t"),
    "field twice": lambda text: text + "lines = 6",
    "padding": lambda text: text + "\0\0\x1a",
}


@pytest.mark.parametrize("edit", SPELLINGS.values(), ids=SPELLINGS)
def test_any_spelling_reads_like_a_clean_header(write_envi, values, edit):
    cube = open_cube(write_envi(values, LISTED, edit=edit))
    np.testing.assert_array_equal(cube, values)
    assert cube["wavelength"].values.tolist() == NM


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("lines = 6", "lines = 7", "cut short"),
        ("lines = 6", "lines = 0", "empty"),
        ("lines = 6", "lines = -6", "whole number"),
        ("lines = 6", "lines = 6.000", "whole number"),
        ("lines = 6", "", 'does not give "lines"'),
        ("lines = 6", "lines = 6\nLines = 3", "twice"),
        ("lines = 6", "lines = 99999999999", "too large"),
        ("type = 12", "type = 1", 'Correct "data type"'),
        ("type = 12", "type = 6", "complex"),
        ("type = 12", "type = 7", "no ENVI type"),
        ("= bil", "= bli", "interleave"),
        ("interleave = bil", "", "interleave"),
        ("order = 0", "order = 2", "byte order"),
        ("byte order", "description = {lost\nbyte order", "never closed"),
        ("}", "", "never closed"),
        ("ENVI", "ENVI\ndata gain values = {1, 2}", "each of the 4 bands"),
        ("ENVI", "ENVI\nminor frame offsets = {2, 0}", "frame offsets"),
        ("ENVI", "ENVI\nfile type = TIFF", "not a raw cube"),
    ],
)
def test_faults_are_named(write_envi, values, old, new, cause):
    with pytest.raises(InputError, match=cause) as error:
        open_cube(write_envi(values, LISTED, edit=lambda text: text.replace(old, new)))
    assert "cube.hdr" in str(error.value)


def test_surplus_data_is_mentioned(write_envi, values):
    with pytest.warns(InputWarning, match="rest is not read"):
        cube = open_cube(write_envi(values, edit=lambda text: text.replace("lines = 6", "lines = 5")))
    np.testing.assert_array_equal(cube, values[:5])


@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_big_endian_is_recognised_where_the_header_is_silent(write_envi, dtype):
    y, x, band = np.ogrid[:9, :60, :3]
    values = (2000 + 900 * np.sin(x / 5 + y + band)).astype(dtype)
    with pytest.warns(InputWarning, match="big-endian"):
        cube = open_cube(write_envi(values, order=1, edit=lambda text: text.replace("byte order = 1", "")))
    np.testing.assert_array_equal(cube, values)
    little = write_envi(values, name="little", edit=lambda text: text.replace("byte order = 0", ""))
    np.testing.assert_array_equal(open_cube(little), values)


def test_compressed_data(write_envi, values, tmp_path):
    header, data = write_envi(values, "file compression = 1", order=1, prefix=b"abc"), tmp_path / "cube.img"
    packed = gzip.compress(data.read_bytes())
    data.write_bytes(packed)
    save_cube(open_cube(header), tmp_path / "out.hdr")
    np.testing.assert_array_equal(spectral.envi.open(str(tmp_path / "out.hdr")).open_memmap(), values)
    assert "compression" not in (tmp_path / "out.hdr").read_text()
    data.write_bytes(packed[:-30])
    with pytest.raises(InputError, match="cut short"):
        open_cube(header)


def test_bytes_around_each_line_are_skipped(write_envi, values, tmp_path):
    header = write_envi(values, "major frame offsets = {4, 2}")
    (tmp_path / "cube.img").write_bytes(b"".join(b"head" + line.T.tobytes() + b"zz" for line in values))
    np.testing.assert_array_equal(open_cube(header), values)


@pytest.mark.parametrize(
    ("name", "data"),
    [("x", ".img"), ("x", ""), ("x", ".RAW"), ("x.bil", ""), ("é 1.5 [b]", ".odd"), ("x", ".tif")],
)
def test_header_and_data_find_each_other(write_envi, values, tmp_path, name, data):
    header, data = write_envi(values, name=name, data=data), tmp_path / (name + data)
    (tmp_path / f"{name}.png").write_bytes(b"a preview")
    (tmp_path / f"{name}.log").write_bytes(b"a log")
    for path in header, data:
        np.testing.assert_array_equal(open_cube(path), values)
        assert files_of(path) == [header, data]
        assert stem_of(path) == name.removesuffix(".bil")


def test_a_text_file_beside_a_cube_is_no_part_of_it(write_envi, values, tmp_path):
    write_envi(values)
    (notes := tmp_path / "cube.txt").write_text("400 500 600 700")
    assert files_of(notes) == [notes]
    with pytest.raises(InputError, match="not an image"):
        open_cube(notes)


def test_missing_or_doubtful_data_is_named(write_envi, values, tmp_path):
    header = write_envi(values)
    shutil.copy(tmp_path / "cube.img", tmp_path / "cube.raw")
    with pytest.raises(InputError, match=r"cube\.img or cube\.raw"):
        open_cube(header)
    header.rename(tmp_path / "other.HDR")
    with pytest.raises(InputError, match="no data file"):
        open_cube(tmp_path / "other.HDR")
    with pytest.raises(InputError, match="no ENVI header"):
        open_cube(tmp_path / "cube.raw")


def test_opening_reads_nothing_and_notices_a_later_change(write_envi, values, tmp_path):
    header = write_envi(values)
    cube = open_cube(header)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(cube)), values)
    write_envi(values[:3])
    with pytest.raises(InputError, match="has changed"):
        cube.load()


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ("reflectance scale factor = 10000", lambda v: v / 10000),
        ("Reflectance Scale Factor = 4000,0", lambda v: v / 4000),
        ("reflectance scale factor = 0.000", lambda v: reflectance(v).values),
        (
            "reflectance scale factor = 8000\ndata gain values = {1,2,1,2}\ndata offset values = {0,5,0,-5}",
            lambda v: (v * [1, 2, 1, 2] + [0, 5, 0, -5]) / 8000,
        ),
        ("data gain values = {9,9,9,9}\ndata reflectance gain values = {2e-4}", lambda v: v * 2e-4),
    ],
)
def test_scaling_is_applied_once_however_often_it_is_saved(write_envi, values, tmp_path, extra, expected):
    cube = open_cube(write_envi(values, extra))
    save_cube(cube, tmp_path / "stored.hdr")
    save_cube(reflectance(cube), tmp_path / "scaled.hdr")
    np.testing.assert_array_equal(open_cube(tmp_path / "stored.hdr"), values)
    for one in cube, reflectance(cube), tmp_path / "stored.hdr", tmp_path / "scaled.hdr":
        np.testing.assert_allclose(reflectance(one), expected(values), rtol=1e-5)


@pytest.mark.parametrize(("key", "marker"), [("data ignore value", -9999), ("no data value", 3.402823466e38)])
def test_missing_values_become_nan_and_stay_put(write_envi, values, key, marker):
    values = values.astype("f4") / 4000
    values[1, 1, 0], values[2, 2, 1], values[3, 3, 2] = marker, np.inf, np.nan
    scaled = reflectance(write_envi(values, f"{key} = {marker}")).values
    assert np.argwhere(np.isnan(scaled)).tolist() == [[1, 1, 0], [2, 2, 1], [3, 3, 2]]
    assert scaled[0, 0, 0] == values[0, 0, 0]


def test_unknown_fields_pass_through_and_band_lists_follow_a_selection(write_envi, values, tmp_path):
    unknown = [
        "Operator Name = Zoë, 1,5",
        "description = {a\n  gain = 2}",
        "; a note",
        "stray line",
        "roi = {1,\n2}",
    ]
    known = "\nwavelength = {.4,.5,.6,.7}\nfwhm = {.01,.02,.03,.04}\nbbl = {1,0,1,1}\ndefault bands = {4,2,2}"
    cube = open_cube(write_envi(values, "\n".join(unknown) + known + "\nband names = {a, b, c, d}"))
    save_cube(cube.isel(band=[3, 1]), tmp_path / "out.hdr")
    text = (tmp_path / "out.hdr").read_text("utf-8")
    for field in [*unknown, "fwhm = {40, 20}", "bbl = {1, 0}", "names = {d, b}", "default bands = {1, 2, 2}"]:
        assert field + "\n" in text
    np.testing.assert_array_equal(open_cube(tmp_path / "out.hdr"), values[..., [3, 1]])


def test_band_names_cannot_become_fields(values, tmp_path):
    names = ["a}\nlines = 1", "b, c", "{", ""]
    save_cube(as_cube(values).assign_coords(band_name=("band", names)), tmp_path / "out.hdr")
    assert open_cube(tmp_path / "out.hdr")["band_name"].values.tolist() == ["a lines = 1", "b c", "-", "-"]


@given(st.lists(st.tuples(st.integers(0, 200), st.text("{}=,;\n 019.-e\0µ", max_size=4)), max_size=4))
@pytest.mark.filterwarnings("ignore::hsbleed.InputWarning")
def test_a_mangled_header_opens_or_raises_input_error(tmp_path_factory, edits):
    header = tmp_path_factory.mktemp("mangled") / "cube.hdr"
    save_cube(open_cube(np.ones((2, 3, 4), "u2"), wavelengths=NM), header)
    text = header.read_text()
    for place, junk in edits:
        text = text[:place] + junk + text[place + 1 :]
    header.write_text(text, "utf-8")
    try:
        outcome = open_cube(header).values.ndim
    except InputError as error:
        outcome = "cube" in str(error) and 3
    assert outcome == 3


@pytest.mark.filterwarnings("ignore::hsbleed.InputWarning")
def test_headers_of_real_rigs(real_data, tmp_path):
    with (real_data / "envi" / "expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        header = real_data / "envi" / row["header"]
        if row["shape"] == "refuse":
            with pytest.raises(InputError, match="ESRI"):
                open_cube(header)
            continue
        shape = lines, samples, bands = tuple(map(int, row["shape"].split("x")))
        if row["has_data"] == "no":
            header = shutil.copy(header, tmp_path)
            with open(header.removesuffix("hdr") + "img", "wb") as file:  # noqa: PTH123
                file.truncate(int(row["offset"]) + np.prod(shape) * np.dtype(row["dtype"]).itemsize)
        cube = open_cube(header)
        assert (cube.shape, cube.dtype) == (shape, row["dtype"]), header
        if row["first_nm"]:
            ends = [float(row["first_nm"]), float(row["last_nm"])]
            assert cube["wavelength"].values[[0, -1]] == pytest.approx(ends, abs=0.01), header
        if row["value"]:
            assert cube[lines // 2, samples // 3, bands // 4].item() == pytest.approx(float(row["value"]))


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("utf-8", "写本 é"),
        ("cp1252", "Jérôme €"),
        ("cp1251", "рукопись"),
        ("cp932", "写本のマあ"),
        ("cp932", "マ"),
        ("gbk", "手稿"),
    ],
)
def test_text_comes_back_byte_for_byte(write_envi, values, tmp_path, encoding, text):
    fields = [
        f"description = {{{text}}}",
        f"operator = {text}",
        f'band names = {{#1 {text}, gain=2; f/8, "a, b", ;}}',
    ]
    cube = open_cube(write_envi(values, "\n".join(fields), edit=lambda header: header.encode(encoding)))
    save_cube(cube, tmp_path / "out.hdr")
    assert {field.encode(encoding) for field in fields} < set(
        (tmp_path / "out.hdr").read_bytes().split(b"\n")
    )
    save_cube(cube[..., [2, 1]], tmp_path / "two.hdr")
    assert open_cube(tmp_path / "two.hdr")["band_name"].values.tolist() == ["a, b", "gain=2; f/8"]


def test_a_scale_that_is_stated_twice_is_applied_once_and_stays_stated(write_envi, values, tmp_path):
    fields = "reflectance scale factor = 10000", "data gain values = {0.0001, 0.0001, 0.0001, 0.0001}"
    save_cube(open_cube(write_envi(values, "\n".join(fields))), tmp_path / "out.hdr")
    np.testing.assert_allclose(reflectance(tmp_path / "out.hdr"), values / 10000, rtol=1e-6)
    assert set(fields) < set((tmp_path / "out.hdr").read_text().splitlines())


@pytest.mark.parametrize("by_way_of", ["a.hdr", "a.tif", "a.nc"])
def test_lists_and_positions_that_pass_through_follow_a_selection(write_envi, values, tmp_path, by_way_of):
    extra = (
        "x start = 1\ny start = 5\nsolar irradiance = {1.0, 2.0, 3.0, 4.0}\ngeo points = {3, 4, 50.1, 8.2}"
    )
    save_cube(open_cube(write_envi(values, extra))[1:, 2:, 1:], tmp_path / by_way_of)
    cube = open_cube(tmp_path / by_way_of)
    save_cube(cube[1:, :, [2, 0]], tmp_path / "out.hdr")
    fields = {"x start = 3", "y start = 7", "solar irradiance = {4.0, 2.0}", "geo points = {1, 2, 50.1, 8.2}"}
    assert fields < set((tmp_path / "out.hdr").read_text().splitlines())
    with pytest.warns(InputWarning, match="left out"):
        save_cube(cube[::-1], tmp_path / "mirrored.hdr")
    assert "start" not in (tmp_path / "mirrored.hdr").read_text()


def test_a_spectral_library_opens_in_spy(tmp_path):
    spectra = {"iron gall": np.linspace(0.1, 0.5, 20), "paper": np.full(20, 0.8)}
    spectra["paper"][3], nm = np.nan, np.linspace(400, 1000, 20)
    with staged() as staging:
        write_library(spectra, nm, tmp_path / "inks.hdr", staging)
    library = spectral.envi.open(str(tmp_path / "inks.hdr"))
    np.testing.assert_array_equal(library.spectra, np.array(list(spectra.values()), "f4"))
    assert (library.names, library.bands.centers) == (list(spectra), nm.tolist())
    assert [int(good) for good in library.metadata["bbl"]] == [int(band != 3) for band in range(20)]
