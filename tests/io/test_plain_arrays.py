import h5py
import numpy as np
import pytest
import zarr

from hsbleed import InputWarning, open_cube, save_cube
from hsbleed.io import output_name

CUBE = np.random.default_rng(0).uniform(0.3, 0.8, (9, 14, 6))
NM = np.linspace(400, 1000, 6)


def hyperdoc(path, cube=CUBE, **options):
    """As MATLAB's h5write and h5writeatt leave it, with the axes reversed."""
    with h5py.File(path, "w") as file:
        file.create_dataset("DataCube", data=cube.T, **options)
        file.attrs.update(wl=NM[np.newaxis], substrate=np.bytes_("parchment"), GT_cmap=np.eye(3, dtype="f4"))
        file.attrs["GTLabels"] = [["1", "2"], ["ink", "ocre rojo \u00e9"]]
    return path


@pytest.mark.parametrize("options", [{}, {"chunks": (1, 6, 6), "compression": "gzip"}], ids=["plain", "gzip"])
@pytest.mark.parametrize("cube", [CUBE, CUBE[:6]], ids=["oblong", "as many lines as bands"])
def test_a_hyperdoc_cube_is_upright(tmp_path, short_strips, monkeypatch, options, cube):
    monkeypatch.setattr("hsbleed.io.arrays.plain.STRIP_VALUES", 100)
    opened = open_cube(hyperdoc(tmp_path / "a.h5", cube, **options))
    np.testing.assert_array_equal(opened, cube)
    np.testing.assert_array_equal(opened["wavelength"], NM)


def test_an_hdf5_cube_is_saved_in_its_own_layout(tmp_path, short_strips):
    cube = open_cube(hyperdoc(tmp_path / "a.h5"), bands="1-4").assign_attrs(history="Restored.")
    save_cube(cube, path := tmp_path / output_name(cube, "out"))
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["DataCube"], CUBE[..., 1:5].T)
        np.testing.assert_array_equal(file.attrs["wl"], NM[1:5])
        assert (file.attrs["substrate"], file.attrs["history"]) == ("parchment", "Restored.")
        assert (file.attrs["GTLabels"][1, 1], file.attrs["GT_cmap"].dtype) == ("ocre rojo \u00e9", "f4")
    np.testing.assert_array_equal(open_cube(path), cube)
    save_cube(CUBE[..., 0], tmp_path / "gray.h5")
    np.testing.assert_array_equal(open_cube(tmp_path / "gray.h5"), CUBE[..., :1])


def group_at(path):
    return h5py.File(path, "w") if path.suffix == ".h5" else zarr.open_group(path, mode="w")


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)], ids=["bip", "bsq", "bil"])
@pytest.mark.parametrize("name", ["a.h5", "a.zarr"])
def test_the_bands_are_the_axis_as_long_as_the_wavelengths(tmp_path, name, order):
    scan = group_at(tmp_path / name).create_group("scan")
    scan["values"], scan["Wavelength"] = CUBE.transpose(order)[np.newaxis], NM / 1000
    scan["mask"] = np.zeros(CUBE.shape[:2])
    del scan
    cube = open_cube(tmp_path / name)
    np.testing.assert_array_equal(cube, CUBE)
    np.testing.assert_allclose(cube["wavelength"], NM)


@pytest.mark.parametrize("version", [2, 3])
def test_a_bare_zarr_array_opens_and_a_guess_is_told(tmp_path, version):
    zarr.create_array(tmp_path / "rgb.zarr", data=CUBE[..., :3], zarr_format=version)
    np.testing.assert_array_equal(open_cube(tmp_path / "rgb.zarr"), CUBE[..., :3])
    zarr.create_array(tmp_path / "a.zarr", data=CUBE.transpose(2, 0, 1), zarr_format=version)
    with pytest.warns(InputWarning, match="axis 0"):
        np.testing.assert_array_equal(open_cube(tmp_path / "a.zarr"), CUBE)


def ome_zarr(path, version, slices=1):
    group = zarr.open_group(path, mode="w", zarr_format=version)
    stack = np.repeat(CUBE.transpose(2, 0, 1)[np.newaxis, :, np.newaxis], slices, axis=2)
    group["0"], group["1"] = stack, stack[..., ::2, ::2]
    scale = {"type": "scale", "scale": [1, 1, 1, 25.4, 50.8]}
    pyramid = {
        "axes": [{"name": name} | ({"unit": "micrometer"} if name in "zyx" else {}) for name in "tczyx"],
        "datasets": [{"path": "0", "coordinateTransformations": [scale]}, {"path": "1"}],
    }
    ome = {"multiscales": [pyramid], "omero": {"channels": [{"label": f"{nm:g} nm"} for nm in NM]}}
    group.attrs.update(ome if version == 2 else {"ome": ome})
    return path


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_gives_its_largest_level_with_wavelengths_and_resolution(tmp_path, version):
    zarr.open_group(tmp_path / "series.zarr", mode="w", zarr_format=version)
    ome_zarr(tmp_path / "series.zarr/0", version)
    for path in ome_zarr(tmp_path / "a.ome.zarr", version), tmp_path / "series.zarr":
        cube = open_cube(path)
        np.testing.assert_array_equal(cube, CUBE)
        assert (cube["wavelength"].values.tolist(), cube.attrs["dpi"]) == (NM.tolist(), (500, 1000))


def test_what_holds_no_single_cube_is_refused_by_name(tmp_path, refused):
    with refused("a.zarr", "2 along z", "Save one page"):
        open_cube(ome_zarr(tmp_path / "a.zarr", 3, slices=2))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["vnir"], file["swir"] = CUBE, CUBE
    with refused("a.h5", "several images (swir, vnir)", "by itself"):
        open_cube(tmp_path / "a.h5")
