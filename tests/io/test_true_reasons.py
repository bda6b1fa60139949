"""A file is read whole, or refused for what is really wrong with it."""

import io
import os
import re
import shutil
import struct

import h5py
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from hsbleed import InputError, InputWarning, open_cube, save_cube

RGB = np.random.default_rng(0).integers(0, 256, (96, 128, 3), "u1")
JPEGS = {"baseline": {}, "progressive": {"progressive": True}, "restarts": {"restart_marker_rows": 1}}


def jpeg(values=RGB, **options):
    Image.fromarray(values).save(file := io.BytesIO(), "JPEG", quality=90, **options)
    return file.getvalue()


@pytest.mark.parametrize("lost", [(0.5, 1), (0.93, 1), (0.8, 0.95)], ids=str)
@pytest.mark.parametrize("kind", JPEGS)
def test_a_jpeg_with_missing_data_is_not_read_in_silence(tmp_path, kind, lost):
    data = jpeg(**JPEGS[kind])[:-2]
    start, stop = (int(share * len(data)) for share in lost)
    (tmp_path / "cut.jpg").write_bytes(data[:start] + data[stop:] + b"\xff\xd9")
    # In these tests a warning is raised.
    with pytest.raises(
        (InputError, InputWarning), match=r"cut\.jpg.*(data is missing|lacks some of its passes)"
    ):
        open_cube(tmp_path / "cut.jpg")


def test_a_jpeg_that_ends_exactly_at_a_marker_is_noticed(tmp_path, refused):
    data = jpeg(restart_marker_rows=1)
    (tmp_path / "a.jpg").write_bytes(data[: data.index(b"\xff\xd3")] + b"\xff\xd9")
    with refused("a.jpg", "data is missing", "Copy or export"):
        open_cube(tmp_path / "a.jpg")
    data = jpeg(progressive=True)
    tables = [found.start() for found in re.finditer(b"\xff\xc4", data)]
    for content in data[: tables[-1]] + b"\xff\xd9", data[: tables[3]] + data[tables[4] :]:
        (tmp_path / "b.jpg").write_bytes(content)
        with pytest.warns(InputWarning, match="lacks some of its passes"):
            open_cube(tmp_path / "b.jpg")


@pytest.mark.parametrize("kind", JPEGS)
def test_a_sound_jpeg_may_end_in_plain_gray(tmp_path, kind):
    values = RGB.copy()
    values[48:] = 128
    (tmp_path / "a.jpg").write_bytes(jpeg(values, **JPEGS[kind]) + b"a camera's own data")
    np.testing.assert_array_equal(open_cube(tmp_path / "a.jpg"), Image.open(tmp_path / "a.jpg"))


def test_deep_and_lossless_jpegs_open(tmp_path):
    ramp = np.add.outer(np.arange(64), np.arange(48)).astype("u2") * 30
    (tmp_path / "deep.jpg").write_bytes(imagecodecs.jpeg8_encode(ramp, 100, bitspersample=12))
    cube = open_cube(tmp_path / "deep.jpg")
    assert cube.attrs["bits"] == 12
    np.testing.assert_allclose(cube[..., 0], ramp, atol=3)
    (tmp_path / "exact.jpg").write_bytes(imagecodecs.jpeg8_encode(ramp, lossless=True, bitspersample=16))
    np.testing.assert_array_equal(open_cube(tmp_path / "exact.jpg")[..., 0], ramp)


def jbig_tiff(path):
    tifffile.imwrite(path, RGB)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(34661)


def filtered_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("cube", RGB.shape, "u1", compression=32015, allow_unknown_filter=True)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.tif", jbig_tiff),
        ("a.h5", filtered_hdf5),
        ("a.jpg", lambda path: path.write_bytes(imagecodecs.jpegls_encode(RGB // 64))),
        ("a.nc", lambda path: path.write_bytes(b"CDF\5" + bytes(60))),
        ("a.docx", lambda path: path.write_bytes(b"PK\3\4" + bytes(60))),
    ],
)
def test_a_sound_file_that_cannot_be_read_is_not_called_damaged(tmp_path, name, write):
    write(tmp_path / name)
    with pytest.raises(InputError, match=rf"{name} (uses a feature|is not an image)") as caught:
        open_cube(tmp_path / name)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("suffix", [".pdf", ".jpg", ".tif", ".nc", ".zarr"])
def test_a_name_that_is_not_unicode_is_no_damage(tmp_path, suffix):
    plain = tmp_path / f"plain{suffix}"
    Image.fromarray(RGB).save(plain) if suffix in (".pdf", ".jpg") else save_cube(RGB, plain)
    expected = open_cube(plain).values
    try:
        odd = plain.rename(tmp_path / os.fsdecode(b"\xe9vangile" + suffix.encode()))
    except (OSError, UnicodeError):
        pytest.skip("This file system takes only Unicode names")
    np.testing.assert_array_equal(open_cube(odd), expected)


def phase_one(path):
    tifffile.imwrite(path, RGB)
    data = bytearray(path.read_bytes())
    size = 2 + 12 * struct.unpack_from("<H", data, 8)[0] + 4
    data += data[8 : 8 + size]
    data[4:16] = struct.pack("<I", len(data) - size) + b"IIIICwaR"
    path.write_bytes(data)


def sensor_data_beneath(path):
    with tifffile.TiffWriter(path) as writer:
        writer.write(RGB[::4, ::4], subifds=1)
        writer.write(RGB[..., 0], photometric="cfa")


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.tif", phase_one),
        ("a.tif", sensor_data_beneath),
        ("a.NEF", lambda path: tifffile.imwrite(path, RGB)),
    ],
)
def test_the_preview_of_a_raw_file_is_not_taken_for_the_page(tmp_path, refused, name, write):
    write(tmp_path / name)
    with refused(name, "raw file", "Export it as"):
        open_cube(tmp_path / name)


def write_page(path, values):
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["cube"] = values
    elif path.name == "plain.zarr":
        pytest.importorskip("zarr").create_array(path, data=values, chunks=(32, 64, 3), overwrite=True)
    else:
        save_cube(open_cube(values).assign_attrs(compression="deflate" * (path.stem == "packed")), path)


@pytest.mark.parametrize("event", ["deleted", "replaced"])
@pytest.mark.parametrize(
    "name", ["a.hdr", "a.tif", "packed.tif", "bands", "a.nc", "a.zarr", "plain.zarr", "a.h5"]
)
def test_a_lazy_input_that_is_gone_or_changed_is_an_error(tmp_path, monkeypatch, name, event):
    monkeypatch.setattr("hsbleed.io.common.picture.MOST_BYTES_IN_MEMORY", 0)
    for folder, values in ("in", RGB), ("other", RGB[::-1]):
        (tmp_path / folder).mkdir()
        write_page(tmp_path / folder / name, values)
    for file in (tmp_path / "other").rglob("*"):
        os.utime(file, (1e9, 1e9))  # Two files may be written within one tick of the clock.
    cube = open_cube(tmp_path / "in" / name, negative=False)
    shutil.rmtree(tmp_path / "in")
    if event == "replaced":
        (tmp_path / "other").rename(tmp_path / "in")
    cause = "has changed since" if event == "replaced" else "does not exist"
    with pytest.raises(InputError, match=rf"{re.escape(name.removesuffix('hdr'))}.* {cause}"):
        save_cube(cube, tmp_path / "out.tif")
    assert not (tmp_path / "out.tif").exists()


def test_one_lost_chunk_is_not_read_as_zeros(tmp_path, refused):
    write_page(tmp_path / "plain.zarr", RGB)
    cube = open_cube(tmp_path / "plain.zarr")
    (tmp_path / "plain.zarr/c/2/1/0").unlink()
    np.testing.assert_array_equal(cube[:64], RGB[:64])
    with refused("plain.zarr", "does not exist", "Put it back"):
        cube.load()


@pytest.mark.parametrize("thumbnail_first", [False, True])
@pytest.mark.parametrize("bigtiff", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_tags_survive_from_any_tiff(tmp_path, order, bigtiff, thumbnail_first):
    kind, path = "Q" if bigtiff else "I", tmp_path / "a.tif"
    tags = [
        (315, "s", 0, "Studio", True),
        (700, "B", 4, b"<x/>", True),
        ("ExifTag", 18 if bigtiff else 4, 1, 0, True),
    ]
    with tifffile.TiffWriter(path, bigtiff=bigtiff, byteorder=order) as writer:
        first = RGB[::4, ::4] if thumbnail_first else RGB
        writer.write(first, subfiletype=thumbnail_first, description="f. 3r", metadata=None, extratags=tags)
        if thumbnail_first:
            writer.write(RGB, metadata=None)
    data = bytearray(path.read_bytes())
    entry = data.index(struct.pack(order + "HH" + kind, 34665, 18 if bigtiff else 4, 1))
    struct.pack_into(order + kind, data, entry + 4 + struct.calcsize(kind), len(data))
    iso_speed = struct.pack(f"{order}{'Q' if bigtiff else 'H'}HH{kind}H", 1, 34855, 3, 1, 200)
    path.write_bytes(data + iso_speed + bytes(16))
    save_cube(open_cube(path), tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        kept = [tiff.pages[0].tags.valueof(name) for name in ("ImageDescription", "Artist", "XMP", "ExifTag")]
    assert kept == ["f. 3r", "Studio", b"<x/>", {"ISOSpeedRatings": 200}]
