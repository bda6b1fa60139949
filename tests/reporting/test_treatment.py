import base64
import hashlib
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed.simulation import simulate_cube, simulate_page

NAME = "&lt;b&gt; {{x}} 'f'"
A4_POINTS = (595, 842)


def pictures_in(page, kind):
    found = re.findall(rf'data:image/{kind};base64,([^"]+)', page)
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(each)))) for each in found]


def test_a_leaf_has_its_checksums_warnings_and_crops_at_full_size(hsbleed_command):
    image = simulate_page((260, 400), 1).cube
    hsbleed.save_cube(image, "leaf.png")
    hsbleed_command("restore", "leaf.png", "-o", "out", "--strength", "0.4")
    record = json.loads(Path("out/leaf.json").read_text("utf-8"))
    record["findings"]["places_to_check"] = [{"x": 330, "y": 10, "width": 60, "height": 60, "pixels": 20}]
    record["warnings"] = ["Look at <this>."]
    Path("out/leaf.json").write_text(json.dumps(record))

    hsbleed_command("report", "out/leaf.json", "-o", "report.html")
    page = Path("report.html").read_text("utf-8")
    for file in "leaf.png", "out/leaf.restored.png":
        assert hashlib.sha256(Path(file).read_bytes()).hexdigest() in page
    for words in (
        record["findings"]["network_sha256"],
        "strength = 0.4",
        "Look at &lt;this&gt;.",
        "Only pixels",
    ):
        assert words in page
    before, after, removed = pictures_in(page, "png")
    assert np.array_equal(before, image.values[:220, 180:])
    assert np.array_equal(after, np.asarray(Image.open("out/leaf.restored.png"))[:220, 180:])
    assert (removed[(before == after).all(axis=2)] == 255).all()
    assert removed.min() < 50

    hsbleed_command(
        "report", "out", "-o", "report.html", refusal=("report.html", "exists already", "--overwrite")
    )
    hsbleed_command("report", "out", "-o", "a.pdf", refusal=("a.pdf", "not a web page", "ends in .html"))
    hsbleed_command("report", ".", "-o", "a.html", refusal=(". holds", "no results", "give the folder"))
    hsbleed_command(
        "report", "leaf.png", "-o", "a.html", refusal=("leaf.png", "not a record", "Give the STEM.json")
    )
    Image.fromarray(image.values).save("out/leaf.restored.png")
    assert "was changed" in hsbleed_command("report", "out/leaf.json", "-o", "edited.html").stderr
    assert "was changed or removed" in Path("edited.html").read_text("utf-8")


def test_a_result_in_memory_cites_its_method_and_its_fill(tmp_path):
    cube = simulate_cube((100, 140), wavelengths=np.linspace(400, 1000, 5)).cube
    result = hsbleed.restore(cube, method="improved-bernsen", fill="telea")
    page = hsbleed.report(result, tmp_path / "report.html").read_text("utf-8")
    references = re.findall("<li>(.*)</li>", page)
    assert [each[:8] for each in references] == ["The hsbl", "Hemani a", "B. Su, S", "A. Telea"]
    for words in "improved-bernsen\u201d [2, 3]", "around it [4]", "not read from a record", "image/svg":
        assert words in page


def test_the_separated_inks_are_listed_and_drawn(tmp_path):
    result = hsbleed.restore(simulate_cube((200, 300), 1, wavelengths=np.linspace(400, 1000, 6)).cube)
    page = hsbleed.report(result, tmp_path / "report.html").read_text("utf-8")
    figure = base64.b64decode(re.findall(r'svg\+xml;base64,([^"]+)', page)[0]).decode()
    inks = result.record["findings"]["inks"]
    assert inks
    for ink in inks:
        assert f"<td>{ink['verdict']}</td><td>{ink['reason']}</td>" in page
        assert f"ink {ink['ink']} ({ink['verdict']})" in figure


def test_a_batch_with_a_failed_and_a_missing_leaf_prints_on_a4(hsbleed_command, browser_page):
    for seed, name in enumerate((NAME, "b", "c")):
        hsbleed.save_cube(simulate_page((240, 160), seed).cube, f"scans/{name}.png")
    Path("scans/d.png").write_bytes(Path("scans/c.png").read_bytes()[:200])
    hsbleed_command("batch", "scans", "-o", "out", "--method", "otsu", "--workers", "1", status=1)
    Path("scans/b.png").unlink()
    assert "b has no pictures" in hsbleed_command("report", "out", "-o", "report.html").stderr

    page = browser_page
    page.goto(Path("report.html").absolute().as_uri())
    assert page.locator(".side h2").all_inner_texts() == [f"{name} recto" for name in (NAME, "b", "c")]
    assert "Not restored" in page.inner_text("#contents tr:has-text('d.png')")
    assert "changed too" in page.inner_text("#methods")
    assert page.locator(".whole img").count() == 6
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    page.emulate_media(media="print")
    assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")
    assert page.evaluate(
        "[...document.querySelectorAll('.crops img')].every((it) => it.width == it.naturalWidth)"
    )
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert 4 <= len(sizes) <= 6
    assert np.array(sizes, float) == pytest.approx(np.tile(A4_POINTS, (len(sizes), 1)), abs=1)
