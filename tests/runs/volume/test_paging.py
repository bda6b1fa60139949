import gc
import json

import numpy as np
import pikepdf
import pytest
import tifffile
from PIL import Image, ImageSequence

import hsbleed
from hsbleed import InputWarning
from hsbleed.pipeline.job import Job
from hsbleed.runs.volume.worker import _outcome_or_exit

RANDOM = np.random.default_rng(0)
PAGES = [RANDOM.integers(0, 256, shape, "u1") for shape in [(20, 30), (20, 30, 3), (16, 12), (20, 30)]]

pytestmark = pytest.mark.usefixtures("without_workers")


def book(path, names=("",) * 4):
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".pdf":
        first, *others = map(Image.fromarray, PAGES)
        first.save(path, save_all=True, append_images=others, resolution=300, title="MS 1")
        return path
    with tifffile.TiffWriter(path) as writer:
        for page, name in zip(PAGES, names, strict=True):
            tags = [(285, "s", 0, name, False), (33432, "s", 0, "A library", False)]
            writer.write(page, compression="lzw", extratags=tags, metadata=None)
    return path


def test_a_tiff_goes_through_page_by_page_and_comes_back_as_one_file(hsbleed_command, tmp_path, contents):
    book(tmp_path / "ms.tif")
    hsbleed_command("restore", "ms.tif", "-o", "out", refusal=("ms.tif", "holds 4 pages", "hsbleed batch"))
    words = "batch", "ms.tif", "-o", "out", "--method", "otsu", "--one-file"
    assert "ms.restored.tif" in hsbleed_command(*words).stdout
    with Image.open("out/ms.restored.tif") as volume:
        for number, (page, original) in enumerate(zip(ImageSequence.Iterator(volume), PAGES, strict=True), 1):
            np.testing.assert_array_equal(
                np.atleast_3d(page), hsbleed.restore(original, method="otsu").restored
            )
            assert (page.info["compression"], page.tag_v2[33432]) == ("tiff_lzw", "A library")
            assert f"ms.p000{number}.labels.png" in page.tag_v2[37395]
    whole = contents("out")
    assert "4 up to date" in hsbleed_command(*words).stderr
    assert contents("out") == whole
    hsbleed_command("restore", "--from-record", "out/ms.p0003.json", "-o", "again")
    assert contents("again").items() <= whole.items()
    assert "16 lines x 12 samples" in hsbleed_command("info", "out/ms.restored.tif", "--page", 3).stdout


def test_a_pdf_keeps_all_but_its_scans(tmp_path):
    with pikepdf.open(book(tmp_path / "plain.pdf")) as pdf:
        pdf.pages[0].contents_add(b"BT 3 Tr (recognised text) Tj ET")
        pdf.pages[3].Resources.XObject.image.write(b"no image", filter=pikepdf.Name.DCTDecode)
        pdf.add_blank_page()
        pdf.save(path := tmp_path / "ms.pdf")
    with pytest.warns(InputWarning) as caught:
        table = hsbleed.batch(path, tmp_path / "out", method="otsu", one_file=True)
    for words in "page 5: no scanned image", "ms.p0004: not restored", "are as they were: 4.":
        assert any(words in str(warning.message) for warning in caught)
    assert dict(zip(table["recto_page"], table["status"], strict=True)) == {4: "failed"} | dict.fromkeys(
        [1, 2, 3], "restored"
    )
    (written,) = table.attrs["files"]
    for number in 1, 2, 3:
        page = hsbleed.open_cube(written, page=number)
        np.testing.assert_array_equal(
            page, hsbleed.restore(hsbleed.open_cube(path, page=number), method="otsu").restored
        )
        assert page.attrs["dpi"] == (300, 300)
        assert f"ms.p000{number}.labels.png" in page.attrs["history"]
    with pikepdf.open(written) as after, pikepdf.open(path) as before:
        assert (len(after.pages), after.docinfo.Title) == (5, "MS 1")
        assert b"recognised text" in after.pages[0].Contents[1].read_bytes()
        assert len({pdf.pages[3].Resources.XObject.image.read_raw_bytes() for pdf in (before, after)}) == 1


def test_pages_pair_by_their_names_or_in_order(hsbleed_command, tmp_path):
    book(tmp_path / "in/ms.tif", ["cover", "1r", "1v", "2r"])
    shown = hsbleed_command("batch", "in", "--dry-run").stdout.replace("ms.tif, page ", "")
    assert shown.splitlines() == ["1 (alone)", "2 + 3", "4 (alone)"]
    shown = hsbleed_command("batch", "in/ms.tif", "--dry-run", "--pair", "order").stdout
    assert shown.replace("ms.tif, page ", "").splitlines() == ["1 + 2", "3 + 4"]
    for side in "recto", "verso":
        book(tmp_path / f"sides/ms_{side}.tif")
    assert (
        "ms_recto.tif, page 4 + ms_verso.tif, page 4" in hsbleed_command("batch", "sides", "--dry-run").stdout
    )


def test_a_volume_is_read_once_for_its_checksum(tmp_path, monkeypatch):
    path, read, checksums_of = book(tmp_path / "ms.tif"), [], hsbleed.io.checksums_of
    monkeypatch.setattr(
        "hsbleed.runs.provenance.checksums_of", lambda files: read.extend(files) or checksums_of(files)
    )
    hsbleed.batch(path, tmp_path / "out", method="otsu")
    record = json.loads((tmp_path / "out/ms.p0002.json").read_text())
    assert record["inputs"]["recto"]["sha256"] == {"ms.tif": checksums_of([path])[str(path)]}
    assert read.count(path) == 1


def test_one_file_replaces_nobodys_work_and_needs_a_volume(tmp_path, refused):
    (tmp_path / "ms.restored.tif").write_text("A week of retouching")
    with refused("ms.restored.tif", "exists already", "overwrite=True"):
        hsbleed.batch(book(tmp_path / "ms.tif"), tmp_path, method="otsu", one_file=True)
    with refused("ms.pdf", "part of a scan", "one_file=True"):
        hsbleed.batch(book(tmp_path / "ms.pdf"), tmp_path / "out", region=(0, 0, 9, 9), one_file=True)
    hsbleed.save_cube(PAGES[0], tmp_path / "loose/1.tif")
    with refused("loose", "multi-page TIFF or PDF", "one_file=True"):
        hsbleed.batch(tmp_path / "loose", tmp_path / "out", one_file=True)


@pytest.mark.parametrize("cause", ["edited", "another volume"])
def test_one_file_is_replaced_only_by_a_batch_of_its_own_volume(tmp_path, refused, contents, cause):
    volume, out = book(tmp_path / "a/ms.tif"), tmp_path / "out"
    for method in "otsu", "sauvola":
        hsbleed.batch(volume, out, method=method, one_file=True)
    if cause == "edited":
        with (out / "ms.restored.tif").open("ab") as file:
            file.write(b"A caption")
    else:
        volume.unlink()
        volume = book(tmp_path / "b/ms.tif", "wxyz")
    before = contents(out)
    with refused("ms.restored.tif", "exists already", "overwrite=True"):
        hsbleed.batch(volume, out, method="otsu", one_file=True)
    assert contents(out) == before


def test_a_worker_holds_no_page_once_its_leaf_is_done(tmp_path):
    job = Job({"recto": book(tmp_path / "held.tif")}, "otsu", page_numbers={"recto": 2})
    assert _outcome_or_exit(job, tmp_path / "out", False).records
    results = [each for each in gc.get_objects() if type(each) is hsbleed.Restoration]
    assert str(tmp_path / "held.tif") not in [result.original.attrs.get("source") for result in results]
