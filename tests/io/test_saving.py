import errno
import hashlib
import os
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed import InputError, as_cube, open_cube, save_cube
from hsbleed.core.cube import with_values
from hsbleed.core.tiles import lazy_values
from hsbleed.io import checksums_of, output_name, source_files, write_cube
from hsbleed.io.images.png import packed_rows
from hsbleed.io.storage.atomic import staged

NAMES = ["out.hdr", "out.tif", "out.png", "out", "out.nc", "out.zarr"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")], ids=["ctrl-c", "full"]
)
def test_a_failed_save_leaves_the_earlier_result_and_nothing_else(
    values, tmp_path, contents, short_strips, name, fault
):
    cube = as_cube(values[..., :3])
    save_cube(cube, tmp_path / name)
    before, visible = contents(tmp_path), []

    def read(rows, columns, bands):
        if rows.start:
            visible.append({path.name for path in tmp_path.iterdir() if path.suffix != ".partial"})
            raise fault
        return values[rows, columns, bands] + 1

    with pytest.raises(InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        save_cube(with_values(cube, lazy_values(read, cube.shape, cube.dtype)), tmp_path / name)
    assert contents(tmp_path) == before
    assert visible[0] == {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("name", NAMES)
def test_a_cube_keeps_its_format_and_is_never_saved_onto_its_source(values, tmp_path, contents, name):
    save_cube(values[..., :3], tmp_path / name)
    before, cube = contents(tmp_path), open_cube(tmp_path / name)
    assert output_name(cube, "out") == name
    assert checksums_of(source_files(cube)) == {
        str(tmp_path / file): hashlib.sha256(data).hexdigest() for file, data in before.items()
    }
    with pytest.raises(InputError, match="inputs are never changed"):
        save_cube(cube[:3], tmp_path / ".." / tmp_path.name / name)
    assert contents(tmp_path) == before


def test_the_data_file_of_an_input_is_safe_under_another_header(write_envi, values, tmp_path):
    cube = open_cube(write_envi(values, name="x.img", data=""))
    with pytest.raises(InputError, match="inputs are never changed"):
        save_cube(cube, tmp_path / "x.hdr")


def test_the_suffix_may_name_the_interleave(values, tmp_path):
    save_cube(values, tmp_path / "x.bil")
    assert (tmp_path / "x.bil").read_bytes() == values.transpose(0, 2, 1).tobytes()
    np.testing.assert_array_equal(open_cube(tmp_path / "x.hdr"), values)


def test_png_refuses_what_it_would_have_to_round(values, tmp_path):
    with pytest.raises(InputError, match=r"Save it as \.tif"):
        save_cube(values[..., 0] / 3, tmp_path / "new" / "out.png")
    assert not list(tmp_path.iterdir())


def test_outputs_go_back_if_one_cannot_take_its_name(tmp_path, contents, monkeypatch):
    for name in "ab":
        (tmp_path / name).write_text("earlier")
    before, replace = contents(tmp_path), Path.replace

    def locked(source, target):
        if source.suffix == ".partial" and target.name == "b":
            raise PermissionError(errno.EACCES, "In use", str(source))
        return replace(source, target)

    def write_both():
        with staged() as staging:
            for name in "ab":
                staging.path(tmp_path / name).write_text("later")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="b: In use"):
        write_both()
    assert contents(tmp_path) == before


def test_a_stage_refuses_clashes_and_clears_what_a_kill_left(tmp_path):
    (tmp_path / "old").touch()
    (tmp_path / ".new.0123abcd.partial").touch()
    with staged(overwrite=False) as staging:
        staging.path(tmp_path / "new").touch()
        with pytest.raises(InputError, match="both be named"):
            staging.path(tmp_path / "NEW")
        with pytest.raises(InputError, match="overwrite=True"):
            staging.path(tmp_path / "old")
    assert {path.name for path in tmp_path.iterdir()} == {"old", "new"}


@pytest.mark.parametrize("name", ["out.hdr", "out"])
def test_every_file_is_on_disk_before_it_has_its_name(values, tmp_path, monkeypatch, name):
    synced = {}
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.update({os.fstat(file).st_ino: (tmp_path / name).exists()})
    )
    save_cube(values, tmp_path / name)
    assert {synced[file.stat().st_ino] for file in tmp_path.rglob("*") if file.is_file()} == {False}


@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
def test_a_checksum_that_was_taken_in_writing_is_that_of_the_file(
    values, tmp_path, short_strips, monkeypatch, interleave
):
    monkeypatch.setattr("hsbleed.io.storage.large_file.BLOCK", 4096)
    with staged() as staging:
        write_cube(as_cube(values).assign_attrs(interleave=interleave), tmp_path / "out.hdr", staging)
    true = hashlib.sha256((tmp_path / "out.img").read_bytes()).hexdigest()
    # The strips of BSQ do not come in the order of the file.
    assert list(staging.checksums.values()) == ([] if interleave == "bsq" else [true])


def test_a_png_that_was_packed_in_pieces_is_one_stream_to_other_programs(values, tmp_path, short_strips):
    picture = values[..., :3].astype("u1")
    save_cube(picture, tmp_path / "out.png")
    assert np.array_equal(Image.open(tmp_path / "out.png"), picture)
    assert len(zlib.decompress(b"".join(packed_rows(as_cube(picture))))) == picture.size + len(picture)


def test_a_rendered_picture_is_saved_as_an_8_bit_png(tmp_path, refused):
    cube = hsbleed.open_cube(np.random.default_rng(0).random((6, 5, 4)), wavelengths=[450, 550, 600, 650])
    for picture in hsbleed.to_rgb(cube), hsbleed.to_gray(cube):
        save_cube(picture, tmp_path / "a.png")
        np.testing.assert_allclose(Image.open(tmp_path / "a.png"), picture * 255, atol=0.501)
    with refused("b.png", "cannot hold 3 bands of float64", "hsbleed.export"):
        save_cube(cube[..., :3], tmp_path / "b.png")
