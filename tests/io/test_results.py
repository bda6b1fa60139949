import numpy as np
import pytest
import xarray as xr

from hsbleed import InputError, Restoration, as_cube, open_cube, reflectance, save_cube
from hsbleed.io.arrays.results import open_result, save_result

pytestmark = pytest.mark.parametrize("suffix", [".nc", ".zarr"])


def opened_plainly(path):
    return xr.load_dataset(
        path, **({"engine": "zarr", "consolidated": False} if path.suffix == ".zarr" else {})
    )


def test_a_cube_keeps_all_that_is_known_of_it(write_envi, values, tmp_path, short_strips, suffix):
    extra = "wavelength = {400,500,600,700}\nbbl = {1,0,1,1}\ndata ignore value = 0\nrig = Zoë's"
    cube = open_cube(write_envi(values, extra)).assign_attrs(icc_profile=b"\0\xff", dpi=(300.0, 300.0))
    save_cube(cube, path := tmp_path / f"out{suffix}")
    again = open_cube(path)
    xr.testing.assert_equal(again, cube)
    assert again.dtype == cube.dtype
    assert {key for key in cube.attrs if again.attrs[key] != cube.attrs[key]} == {"source", "files", "format"}
    plain = opened_plainly(path)["cube"]
    np.testing.assert_array_equal(plain, values)
    assert plain["wavelength"].values.tolist() == [400, 500, 600, 700]


def test_both_sides_of_a_result_come_back(values, tmp_path, suffix):
    def side(values, **more):
        labels = xr.DataArray((values[..., 0] % 3).astype("u1"), dims=("y", "x"))
        return Restoration(as_cube(values + 1), labels, as_cube(values), {"method": "é"}, **more)

    confidence = xr.DataArray(values[..., 0].astype("f4") / 4000, dims=("y", "x"))
    result = side(values, confidence=confidence, verso=side(values[:4, :3, :2]))
    save_result(result, path := tmp_path / f"leaf{suffix}")
    again = open_result(path)
    for ours, theirs in (result, again), (result.verso, again.verso):
        for name in "restored", "labels", "original":
            xr.testing.assert_equal(getattr(ours, name), getattr(theirs, name))
        assert (theirs.record, theirs.labels.dtype) == (ours.record, np.uint8)
    xr.testing.assert_equal(again.confidence, confidence)
    assert (again.verso.confidence, again.verso.verso) == (None, None)
    np.testing.assert_array_equal(open_cube(path), values + 1)
    with pytest.raises(InputError, match="inputs are never changed"):
        save_result(again, path)


def save_plainly(dataset, path):
    if path.suffix == ".zarr":
        dataset.to_zarr(path, consolidated=False)
    else:
        dataset.to_netcdf(path, engine="h5netcdf")
    return path


def test_files_of_other_programs_open(values, tmp_path, suffix):
    variable = (("wavelength", "x", "y"), values.T, {"scale_factor": 2e-4})
    path = save_plainly(
        xr.Dataset({"R": variable}, {"wavelength": [400, 500, 600, 700]}), tmp_path / f"x{suffix}"
    )
    np.testing.assert_allclose(reflectance(path), values * 2e-4, rtol=1e-6)
    assert open_cube(path)["wavelength"].values.tolist() == [400, 500, 600, 700]
    with pytest.raises(InputError, match="holds no result"):
        open_result(path)


def test_a_later_format_is_refused(tmp_path, suffix):
    with pytest.raises(InputError, match="Upgrade"):
        open_cube(save_plainly(xr.Dataset(attrs={"hsbleed_format": 2}), tmp_path / f"x{suffix}"))


def test_a_missing_extra_is_named(values, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("hsbleed.io.common.faults.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install \"hsbleed\["):
        save_cube(values, tmp_path / f"x{suffix}")
