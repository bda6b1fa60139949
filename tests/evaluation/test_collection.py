import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed.evaluation.collection import holds_bands, leaves_of, pages_in
from hsbleed.simulation import simulate_cube, simulate_page


def make(folder, *names, size=(6, 4)):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("L", size, 200).save(folder / name)


@pytest.mark.parametrize(
    "truths",
    [
        {"H01.bmp": "H01_estGT.tiff", "H02.bmp": "H02_estGT.tiff"},
        {"HW1.png": "HW1_GT.tiff", "PR1.PNG": "pr1_GT.TIF"},
        {"OriginalImages/HW01.bmp": "GTimages/HW01_estGT.tiff"},
        {"Dataset/1.bmp": "GT/1_gt.bmp", "Dataset/2.bmp": "GT/2_gt.bmp"},
        {"2018/Dataset/1.bmp": "2018/gt/1_gt.bmp", "2019/Dataset/1.bmp": "2019/GT/1.bmp"},
        {"DIBCO2009_Test_images-printed/P01.bmp": "DIBCO2009-GT-Test-images_printed/P01.tiff"},
    ],
)
def test_dibco_pages_find_their_truth_and_stay_single(tmp_path, truths):
    make(tmp_path, *truths, *truths.values(), "H01_skelGT.tiff", "._H01.bmp")
    leaves = leaves_of(pages_in(tmp_path))
    assert {page.image: page.truth for (page,) in leaves} == {
        tmp_path / image: tmp_path / truth for image, truth in truths.items()
    }
    assert len({page.name for (page,) in leaves}) == len(truths)


def test_the_sides_of_the_bleed_through_database_pair(tmp_path):
    pairs = [("90r", "90v"), ("265", "266"), ("80", "81"), ("xxv", "xxvi"), ("99", "100"), ("ix", "x")]
    expected = [tuple(f"LIB.MS1.{page}" for page in pair) for pair in pairs] + [("LIB.MS2.82",)]
    make(tmp_path, *(name + end for leaf in expected for name in leaf for end in (".tif", ".gt.tif")))
    make(tmp_path, "LIB.MS1.79.tif", "LIB.MS1.79.gt.tif", size=(9, 9))
    found = [tuple(page.name for page in leaf) for leaf in leaves_of(pages_in(tmp_path))]
    assert sorted(found) == sorted([*expected, ("LIB.MS1.79",)])


def test_a_page_without_truth_is_left_out_unless_it_backs_one(tmp_path):
    make(tmp_path, "1r.png", "1r.gt.png", "1v.png", "cover.png", "out/figure.png")
    with pytest.warns(hsbleed.InputWarning, match=r"truth file: cover\.$"):
        (leaf,) = leaves_of(pages_in(tmp_path, skipped=tmp_path / "out"))
    assert [(page.name, page.scored) for page in leaf] == [("1r", True), ("1v", False)]


def test_truth_in_a_folder_of_its_own_and_for_a_folder_of_bands(tmp_path):
    make(tmp_path, "pages/z1/F1.png", "pages/z1/F2.png", "pages/a.png", "masks/z1.png", "masks/a.png")
    pages = pages_in(tmp_path / "pages", tmp_path / "masks")
    assert {page.image.name: page.truth.name for page in pages} == {"z1": "z1.png", "a.png": "a.png"}


@pytest.mark.parametrize("gray", [True, False])
def test_pages_of_one_size_are_not_bands(tmp_path, gray):
    for seed in range(3):
        hsbleed.save_cube(simulate_page((90, 120), seed, gray=gray).cube, tmp_path / f"page{seed}.png")
    assert not holds_bands(tmp_path)


def test_bands_are_not_pages(tmp_path):
    for index, band in enumerate(np.moveaxis(simulate_cube((90, 120)).cube.values, 2, 0)[::6]):
        hsbleed.save_cube(band, tmp_path / f"F{index}.png")
    assert holds_bands(tmp_path)
