from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt

import hsbleed
from hsbleed import Label
from hsbleed.core.labels import UNMARKED
from hsbleed.io.masks import read_markup

TOOLS = {Label.TEXT: "#text", Label.BLEED: "#bleed", Label.PAPER: "#paper"}


def paint(page, *points):
    """Drag the mouse through the middles of these pixels (y, x) of the side that is shown."""
    box, view = page.locator("#view").bounding_box(), page.evaluate("side.view")
    for index, (y, x) in enumerate(points):
        page.mouse.move(
            *(box[axis] + view[axis] + (at + 0.5) * view["scale"] for axis, at in (("x", x), ("y", y)))
        )
        if index == 0:
            page.mouse.down()
    page.mouse.up()


def saved(page, cube):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(download.value.suggested_filename)
    return read_markup(download.value.suggested_filename, cube)


def test_paint_save_and_restore(hsbleed_command, small_leaf, browser_page):
    (recto, verso), page, stem = small_leaf, browser_page, "12r & {{script}} é's"
    hsbleed.save_cube(recto.cube, f"{stem}.png")
    hsbleed.save_cube(verso.cube[:200], "12v.png")
    hsbleed_command("mark", f"{stem}.png", "--verso", "12v.png", "-o", "leaf.html")
    page.goto(Path("leaf.html").resolve().as_uri())
    assert page.inner_text("h1") == f"{stem}.png and 12v.png"

    page.fill("#brush", "3")
    spots = {}
    for label, tool in TOOLS.items():
        depth = distance_transform_edt(np.pad(np.asarray(recto.labels == label)[20:-20, 20:-20], 20))
        spots[label] = np.unravel_index(depth.argmax(), depth.shape)
        page.click(tool)
        paint(page, spots[label])
    paint(page, (5, 10), (5, 100))
    page.click("#undo")
    markup = saved(page, recto.cube)
    assert [markup[spot] for spot in spots.values()] == list(spots)
    assert (markup != UNMARKED).sum() == 3 * 9

    hsbleed_command("restore", f"{stem}.png", "--markup", f"{stem}.markup.png", "-o", "out")
    labels = hsbleed.segment(recto.cube, markup=f"{stem}.markup.png").values
    assert np.array_equal(labels[markup != UNMARKED], markup[markup != UNMARKED])

    # The verso has its own grid, and a stroke lands on the same pixels at any zoom.
    page.click("#verso")
    page.click("#zoom-in")
    page.click("#move")
    paint(page, (100, 160), (90, 140))
    page.click("#text")
    paint(page, (100, 120), (100, 200))
    page.keyboard.press("Control+z")
    page.click("#redo")
    page.click("#erase")
    paint(page, (90, 150), (110, 150))
    expected = np.full((200, 320), UNMARKED)
    expected[99:102, 119:202], expected[:, 149:152] = Label.TEXT, UNMARKED
    assert np.array_equal(saved(page, verso.cube[:200]), expected)
    assert "no strokes of paper or bleed-through" in page.inner_text("#status")

    hsbleed_command("mark", f"{stem}.png", "--markup", f"{stem}.markup.png")
    page.goto(Path(f"{stem}.mark.html").resolve().as_uri())
    assert np.array_equal(saved(page, recto.cube), markup)


def test_an_earlier_page_is_kept(hsbleed_command):
    hsbleed.save_cube(np.zeros((1, 1), "u1"), "dot.png")
    hsbleed_command("mark", "dot.png", "-o", "out")
    hsbleed_command(
        "mark", "dot.png", "-o", "out", refusal=("dot.mark.html", "exists already", "--overwrite")
    )


def test_a_result_shows_beneath_the_strokes(hsbleed_command, browser_page):
    image, markup = np.full((60, 90), 200, "u1"), np.full((60, 90), UNMARKED, "u1")
    image[8:12, 10:80], image[36:44, 20:60], markup[37:43, 20:60] = 20, 140, Label.BLEED
    record = hsbleed.restore(image, markup=markup).save("out")
    hsbleed_command("mark", record)
    browser_page.goto(Path("page.mark.html").resolve().as_uri())

    def tone(y, x):
        return browser_page.evaluate(
            """async ([y, x]) => {
              await side.images[picture].decode();
              side.earlier = [];
              draw();
              const at = (axis, value) => side.view[axis] + side.view.scale * (value + 0.5);
              return canvas.getContext("2d").getImageData(at("x", x), at("y", y), 1, 1).data[0];
            }""",
            [y, x],
        )

    assert np.array_equal(saved(browser_page, hsbleed.as_cube(image)), markup)
    assert tone(40, 40) > 180
    browser_page.click("#before")
    assert abs(tone(40, 40) - 140) < 8
    browser_page.keyboard.press("v")
    browser_page.keyboard.press("v")
    assert tone(40, 40) < 60 < 240 < tone(25, 40)
