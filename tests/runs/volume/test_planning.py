import re
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed import InputWarning


@pytest.fixture
def plan(tmp_path):
    """Makes empty files, and gives the leaves that a dry run finds among them."""

    def leaves(names, manifest=None, column=None, **options):
        for name in names.split():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()
        source = tmp_path
        if manifest is not None:
            (source := tmp_path / "leaves.csv").write_bytes(manifest)
        table = hsbleed.batch(source, tmp_path / "out", method="otsu", dry_run=True, **options)
        if column:
            return list(table[column])
        return [
            "+".join(Path(side).relative_to(tmp_path).as_posix() for side in leaf if isinstance(side, str))
            for leaf in zip(table["recto"], table["verso"], strict=True)
        ]

    return leaves


@pytest.mark.parametrize(
    "leaves",
    [
        "2r.tif+2v.tif 10r.tif+10V.TIF 11v.tif",
        "a_recto.jpg+a_verso.png b-Recto.jpg+b-Verso.jpg",
        "f1r_v2.tif+f1v_v2.tif r001.png+v001.png",
        "1r.jpg+1v.jpg 1r.tif+1v.tif",
        "cover.tif covev.tif",
        "0009_f1r.jpg+0010_f1v.jpg 0011_f2r.jpg 0012_f3v.jpg",
        "f1r_07.jpg+f1v_08.jpg ms1_f2r.jpg ms1_f3v.jpg",
        "Recto/001.tif+verso/001.tif Recto/002.tif",
    ],
)
def test_sides_pair_by_name(plan, leaves):
    assert plan(leaves.replace("+", " ")) == leaves.split()


def test_sides_pair_in_page_order_or_not_at_all_on_request(plan):
    assert plan("p9.png p10.png p11.png", pair="order") == ["p9.png+p10.png", "p11.png"]
    assert plan("", pair="none") == ["p9.png", "p10.png", "p11.png"]


def test_a_cube_or_a_folder_of_bands_is_one_side_and_other_files_are_none(plan):
    sides = "1r.hdr 1r.raw 1v.bil.hdr 1v.bil 2r/450.png 2r/550.png 2v/450.png lost.img"
    others = "Thumbs.db ._1r.hdr notes/a.txt WHITEREF_1r.hdr 3.gt.png"
    others += " 3.restored.tif old/3.labels.png out/a.png w.hdr"
    white = Path(plan(f"{sides} {others}", column="recto")[0]).with_name("w.hdr")
    assert plan("", white=white) == ["1r.hdr+1v.bil.hdr", "2r+2v", "lost.img"]


def test_leaves_with_one_name_get_longer_ones(plan):
    assert plan("a.jpg a.tif b.tif", column="leaf") == ["a.jpg", "a.tif", "b"]
    assert plan("x/1.tif y/1.tif", b"recto\nx/1.tif\ny/1.tif\nb.tif", column="leaf") == ["x.1", "y.1", "b"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        'recto,verso\né.tif,sub/b.tif\n"c,d.tif",\n',
        "VERSO ; Recto\r\nsub\\b.tif ; é.tif\r\n;\r\n;c,d.tif\r\n",
        "sep=;\nInput;Verso;\né.tif;sub/b.tif;\nc,d.tif\n",
        'Recto and verso; MS 1\n\nscanned in May,,\nrecto,verso\né.tif,sub/b.tif\n"c,d.tif"',
        "recto\tverso\ré.tif\tsub/b.tif\rc,d.tif\t",
    ],
)
def test_manifests_are_read_as_spreadsheets_save_them(plan, text, encoding):
    assert plan("é.tif sub/b.tif c,d.tif", text.encode(encoding)) == ["é.tif+sub/b.tif", "c,d.tif"]


def test_a_misspelt_column_is_pointed_out(plan):
    with pytest.warns(InputWarning, match="vreso"):
        assert plan("a.tif b.tif", b"recto,vreso\na.tif,b.tif") == ["a.tif"]


@pytest.mark.parametrize(
    ("manifest", "refusal"),
    [
        (b"", ("leaves.csv", "not a manifest", "Save it as CSV")),
        (b"\x89PNG\0\0", ("leaves.csv", "not a manifest", "Save it as CSV")),
        (b"a.tif,b.tif", ("leaves.csv", "not a manifest", "Save it as CSV")),
        (b"recto,verso", ("leaves.csv", "holds no images", "Give the folder")),
        (b"recto,Recto\na,b", ("leaves.csv", "two columns", "Delete one")),
        (b"recto,verso\n,b.tif", ("leaves.csv", "row 2 has no recto", "Put a lone side")),
        (b"recto,verso\na,b,c", ("leaves.csv", "row 2 has more cells", "Correct that row")),
        (b"recto\na.tif\nout/a.restored.tif", ("a.restored.tif", "replace the input", "another folder")),
        (b"recto,verso\na.tif,b.tif\nb.tif,", ("b.tif", "2 times", "in one place only")),
    ],
)
def test_a_bad_manifest_is_refused(plan, manifest, refusal, refused):
    with refused(*refusal):
        plan("", manifest)


def test_accents_are_matched_however_they_are_composed(plan):
    assert plan("e\u0301.tif", "recto\n\u00e9.tif".encode()) == ["e\u0301.tif"]


def test_sides_that_only_their_order_pairs_are_pointed_out(plan):
    with pytest.warns(InputWarning, match='pair="order"'):
        assert len(plan("1_r.jpg 2_v.jpg 3_r.jpg 4_v.jpg")) == 4


def test_every_file_that_is_passed_over_is_named_once(hsbleed_command, tmp_path):
    pages, others = ["2.djvu", "white_ref.tif", "vol2/scans/1.tif"], ["notes.txt", "1_thumb.jpg", "3.png"]
    for name in "1.webp", "3.hdr", "3.img", *pages, *others:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    shown = hsbleed_command("batch", ".", "--dry-run")
    assert shown.stdout.splitlines() == ["1.webp (alone)", "3.hdr (alone)"]
    assert sorted(re.findall(r"(?m)^.*Passed over [^:]+", shown.stderr)) == sorted(
        [f"Warning: Passed over {name.partition('/')[0]}" for name in pages]
        + [f"Passed over {name}" for name in others]
    )


def test_references_beside_their_cube_are_no_leaves(tmp_path):
    counts = np.random.default_rng(0).integers(500, 2000, (9, 12, 3), "u2")
    for name, values in ("f1r", counts), ("f1r_white", counts * 0 + 2100), ("f1r_dark", counts * 0 + 100):
        hsbleed.save_cube(values, tmp_path / f"{name}.hdr")
    table = hsbleed.batch(tmp_path, tmp_path / "out", dry_run=True)
    assert list(table["leaf"]) == ["f1r"]
    assert "a reference of f1r" in table.attrs["passed_over"]["f1r_dark.hdr"]


def test_every_entry_is_restored_or_named_and_none_ends_the_batch(tmp_path):
    for name in "@cover.png", "$5.png", "recto/1.png", "@eaDir/x.png", "/".join("d" * 12) + "/note.txt":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    for link, target in ("loop", "loop"), ("lost.png", "nowhere"), ("recto/verso", ".."):
        (tmp_path / link).symlink_to(target)
    with pytest.warns(hsbleed.InputWarning, match="Passed over"):
        table = hsbleed.batch(tmp_path, tmp_path / "out", dry_run=True)
    assert set(table["leaf"]) == {"@cover", "$5", "1"}
    assert set(table.attrs["passed_over"]) == {"@eaDir", "d", "loop", "lost.png", "recto/verso"}
