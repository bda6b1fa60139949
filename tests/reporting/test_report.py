import numpy as np
import pytest

import hsbleed
from hsbleed.evaluation.modalities import modalities_of, modality_for
from hsbleed.reporting import exhibit
from hsbleed.simulation import simulate_cube

NAME = "<img src=x onerror=alert(1)> {{title}} $\\frac$"
# The mean red, green and blue of the left and the right half of the viewer.
HALVES = """() => [0, 1].map((half) => {
    const view = document.querySelector("canvas"), width = view.width >> 1, sums = [0, 0, 0];
    const {data} = view.getContext("2d").getImageData(half * width, 0, width, view.height);
    data.forEach((value, at) => at % 4 < 3 && (sums[at % 4] += value));
    return sums.map((sum) => sum / (data.length / 4));
})"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    side = simulate_cube((120, 280), wavelengths=np.linspace(400, 1000, 7))
    options = {"methods": ["otsu", "spectral-threshold"], "modalities": ["gray", "spectrum"]}
    options |= {"detail": (40, 10, 200, 90), "dpi": 254}
    hsbleed.compare(side.cube.assign_attrs(source=f"{NAME}.hdr"), truth=side.text, output=folder, **options)
    return (folder / "report.html").as_uri()


def halves(page):
    page.wait_for_selector("canvas[aria-busy=false]")
    return np.array(page.evaluate(HALVES))


def test_the_viewer_shows_before_after_removal_and_bands(browser_page, report):
    page = browser_page
    page.goto(report)
    assert page.inner_text("h1").startswith("<img src=x onerror=alert(1)> {{title}}")
    assert page.inner_text(".verdict").startswith("With spectral-threshold (using")
    assert "95% interval" in page.inner_text(".verdict")
    assert page.locator("#gains tbody tr").count() == 2
    assert page.evaluate("document.querySelector('#answer img').naturalWidth") == 2160
    assert page.inner_text("#inks li").startswith("Ink 1 (")
    assert page.evaluate("document.querySelector('#inks img').naturalWidth") == 2160
    page.click("#scores tr:has-text('spectral-threshold'):has-text('spectrum')")
    assert "interval" in page.inner_text("#parameters")
    assert page.locator("#spectra polyline").count() == 3

    divided = halves(page)
    page.locator("#split").fill("100")
    before = halves(page)
    assert before[0] == pytest.approx(divided[0], abs=0.5)
    assert (divided[1] > before[1] + 0.5).all()

    page.check("#overlay")
    red, green, _ = (halves(page) - before).T
    assert (red - green > 5).all()
    page.uncheck("#overlay")
    page.select_option("#band", "400 nm")
    violet = halves(page)
    page.select_option("#band", "1000 nm")
    assert np.ptp(violet, axis=1).max() < 0.01
    assert (halves(page) > violet + 20).all()

    page.select_option("#band", "difference")
    page.locator("#split").fill("0")
    assert np.ptp(halves(page)[1]) > 0.05
    assert "right only in gray" in page.inner_text("#key")
    page.click("#detail")
    zoom, x, width = page.evaluate("[camera.zoom, camera.x, canvas.clientWidth]")
    assert x + width / zoom / 2 == pytest.approx(140)
    millimetres = float(page.inner_text("#scale").removesuffix(" mm"))
    assert page.locator("#scale").bounding_box()["width"] == pytest.approx(10 * millimetres * zoom, abs=1)
    page.click("#fit")

    page.mouse.move(300, 300)
    fitted = page.evaluate("({...camera})")
    page.mouse.wheel(0, -400)
    page.wait_for_function("zoom => camera.zoom > 2 * zoom", arg=fitted["zoom"])
    zoomed = page.evaluate("({...camera})")
    page.mouse.down()
    page.mouse.move(400, 300)
    page.mouse.up()
    assert page.evaluate("camera.x") == pytest.approx(zoomed["x"] - 100 / zoomed["zoom"])
    page.click("#fit")
    assert page.evaluate("({...camera})") == fitted

    page.click("#scores th:text('f_measure')")
    column = [float(text) for text in page.locator("#scores td:nth-child(6)").all_inner_texts()]
    assert len(column) == 4
    assert column == sorted(column)


@pytest.mark.parametrize("shortest", [420, 700])
def test_the_untreated_page_looks_the_same_in_every_modality(shortest):
    cube = simulate_cube((100, 150), wavelengths=np.linspace(shortest, 980, 9)).cube
    names = modalities_of(cube)
    shown = exhibit.Exhibit(
        "page", cube, None, np.ones(cube.shape[:2], bool), 3, names, 1, np.s_[0:100, 0:150]
    )
    for modality in (modality_for(cube, name) for name in names):
        view = hsbleed.reflectance(modality.of(cube))
        shown.add_untreated(modality.name, view, modality.gray(view), None)
    gray, rgb, band, spectrum = (run.crop.astype(int) for run in shown.runs)
    assert abs(spectrum - gray).max() <= 4
    # False colour holds infrared, which gray leaves out. Like the best band, it has equally bright paper.
    assert (abs(rgb - gray).max() <= 4) == (shortest == 420)
    assert np.quantile([band, rgb], 0.9, axis=(1, 2)) == pytest.approx(np.quantile(gray, 0.9), abs=1)
    assert np.quantile(gray, [0.003, 0.9]) == pytest.approx([exhibit.INK_LEVEL, exhibit.PAPER_LEVEL], abs=2)


def test_a_large_page_is_reduced_but_for_a_detail_of_its_ghost(monkeypatch):
    monkeypatch.setattr(exhibit, "PICTURE_PIXELS", 40_000)
    cube, ghost = hsbleed.as_cube(np.full((600, 800), 0.8, "f4")), np.zeros((600, 800), bool)
    ghost[500:540, 100:160] = True
    shown = exhibit.Exhibit("page", cube, None, ghost, 3, ["gray"], 1).for_script()
    whole, (x, y, width, height) = shown["views"]
    assert whole == [0, 0, 800, 600]
    assert ghost.size / shown["reduction"] ** 2 + width * height == pytest.approx(40_000, rel=0.02)
    assert ghost[y : y + height, x : x + width].sum() > 0.9 * ghost.sum()


def test_a_single_pixel_gets_a_report_and_a_record_that_names_no_file(tmp_path, refused, coarse_figures):
    table = hsbleed.compare(
        np.full((1, 1), 200, "u1"), methods=["otsu"], modalities=["gray"], output=tmp_path
    )
    assert list(table["error"]) == [""]
    assert "data:image/jpeg" in (tmp_path / "report.html").read_text("utf-8")
    with refused("comparison.json", "its source was not a file", "Save that input"):
        hsbleed.compare(tmp_path / "comparison.json")
