"""The examples in the README and the manual run as they are written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import hsbleed

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# Commands that install or test the package, which the test run itself stands for.
SETTING_UP = re.compile(r"(make|pip|git|cd|source|py|python3?|pytest|ruff|mypy|\.|\.venv\S+)$")


@every_page
def test_examples_run(page, hsbleed_command, tmp_path):
    shutil.copytree(ROOT / "data_samples", tmp_path / "data_samples")
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *words = shlex.split(line, comments=True) or [None]
            if program and Path(program).name == "hsbleed":
                hsbleed_command(*words)
            else:
                assert not program or SETTING_UP.match(program), f"cannot run {line!r}: fence it as text"
    assert {path.name for path in tmp_path.iterdir()} <= {"data_samples", "out"}


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    def exists(file, anchor):
        target = page.parent / file if file else page
        return target.exists() and (not anchor or anchor in anchors_of(target))

    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8"))
    assert [link for link in links if not exists(*link)] == []


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES if page.name != "README.md" and f"({page.name})" not in index] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {hsbleed.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@every_page
def test_each_block_of_figures_has_its_script_and_its_table(page):
    blocks = re.findall(r"<!-- figures: (\w+) -->(.*?)<!-- end -->", page.read_text("utf-8"), re.S)
    assert [name for name, _ in blocks if not (ROOT / "benchmarks" / f"{name}.py").exists()] == []
    assert [name for name, figures in blocks if "| ---" not in figures] == []
