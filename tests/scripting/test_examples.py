"""The notebooks in examples/ run, and each cell ends with something that a notebook can show."""

import ast
import json
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def shown(value):
    for kind in "html", "png":
        if content := getattr(value, f"_repr_{kind}_", lambda: None)():
            assert len(content) > 500
            return kind
    return "text"


@pytest.mark.parametrize(
    ("name", "outputs"),
    [
        ("restore_a_cube", ["html", "png", "png", "text", "html"]),
        ("gray_against_spectral", ["html", "png", "html", "png"]),
    ],
)
def test_notebook_runs(name, outputs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, seen = {}, []
    for cell in json.loads((EXAMPLES / f"{name}.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), name, "exec"), names)
            seen.append(shown(eval(compile(ast.Expression(last.value), name, "eval"), names)))
    assert seen == outputs
