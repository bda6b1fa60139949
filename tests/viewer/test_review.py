import json

import numpy as np
import pytest

import hsbleed
from hsbleed.viewer.review import Review

PAGE = np.random.default_rng(0).integers(0, 255, (20, 30), "u1")


def test_leaves_come_most_doubtful_first_and_a_check_lasts_until_the_result_changes(tmp_path, refused):
    for name, doubtful in ("=a", 1), ("b", 90), ("c", 30):
        path = hsbleed.restore(PAGE, PAGE if name == "b" else None, "otsu").save(tmp_path, name)
        record = json.loads(path.read_text())
        record["pixels"]["doubtful"] = doubtful
        path.write_text(json.dumps(record))
    for name in "._c.json", "._c.labels.png":
        (tmp_path / name).write_bytes(b"\0\5\x16\7")
    review = Review(tmp_path)
    assert [review.title(place) for place in (0, 1)] == ["b + b.verso, 15.0% doubtful", "c, 5.0% doubtful"]
    for place in 0, 2:
        review.mark(place, True)
    assert (Review(tmp_path).checked, review.next_unchecked(2)) == ([True, False, True], 1)
    assert "\n=" not in (tmp_path / "checked.csv").read_text()
    hsbleed.restore(PAGE, method="sauvola").save(tmp_path, "=a", overwrite=True)
    assert Review(tmp_path).checked == [True, False, False]

    (tmp_path / "checked.csv").write_text("shelfmark,by\nMS 1,me\n")
    with refused("checked.csv", "not hsbleed's list", "Rename it"):
        review.mark(1, True)


@pytest.mark.parametrize("alone", ["a", "a.verso"])
def test_a_side_that_was_restored_again_alone_is_listed_once_with_its_leaf(tmp_path, alone):
    sides = [tmp_path / f"{stem}.png" for stem in ("a", "a.verso")]
    for path in sides:
        hsbleed.save_cube(hsbleed.as_cube(PAGE), path)
    hsbleed.restore(*sides, "otsu").save(tmp_path / "out")
    hsbleed.restore(tmp_path / f"{alone}.png", method="otsu").save(tmp_path / "out", overwrite=True)
    assert [[side.stem for side in leaf] for leaf in Review(tmp_path / "out").leaves] == [["a", "a.verso"]]
