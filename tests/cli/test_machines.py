"""Consoles, installations and callers other than ours."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hsbleed
from hsbleed.cli import main
from hsbleed.core.compiling import compiled
from hsbleed.core.errors import as_advised

PACKAGE = Path(hsbleed.__file__).parent


def python(*words, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, env=os.environ | environment
    )
    assert not done.returncode, done.stderr.decode(errors="replace")
    return done.stdout


def test_a_name_outside_the_consoles_code_page_is_spelt_out(tmp_path):
    hsbleed.save_cube(np.ones((3, 3), "u1"), tmp_path / "éΨ.png")
    assert b"\xe9\\u03a8.png" in python(
        "-m", "hsbleed", "info", tmp_path / "éΨ.png", PYTHONIOENCODING="cp1252"
    )


def test_a_session_that_runs_the_command_keeps_dask_and_its_signals():
    script = """
import contextlib, importlib.util, runpy, signal, sys
sys.argv = ["hsbleed", "--version"]
with contextlib.suppress(SystemExit):
    runpy.run_module("hsbleed", run_name="__main__", alter_sys=True)
assert importlib.util.find_spec("dask") and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
"""
    assert hsbleed.__version__.encode() in python("-c", script)


def test_every_flag_that_the_source_mentions_exists_and_has_an_argument():
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    flags = {flag for command in commands for one in command.params for flag in one.opts + one.secondary_opts}
    sources = [
        path for path in PACKAGE.rglob("*.py") if path.parent.name != "cli" and path.name != "errors.py"
    ]
    mentioned = {
        flag for path in sources for flag in re.findall(r" (--[a-z][a-z-]+)", path.read_text("utf-8"))
    }
    assert "--white" in mentioned
    assert mentioned - flags - {"--help", "--training", "--mirror-image", "--no-teach"} == set()
    # These belong to runs that only the command line makes.
    assert {flag for flag in mentioned if as_advised(flag) == flag} <= {
        "--help",
        "--from-record",
        "--save-training",
    }


def test_advice_is_in_the_callers_terms(hsbleed_command, refused):
    hsbleed.save_cube(np.ones((3, 3), "u1"), "page.png")
    hsbleed_command(
        "info", "page.png", "--white-reflectance", 0.5, refusal=("white", "no white", "Give --white too")
    )
    with refused("white", "no white", "Give white= too"):
        hsbleed.open_cube("page.png", white_reflectance=0.5)


@pytest.mark.parametrize("words", [["--from-record"], ["page.png", "--method", "single-mrf", "--training"]])
def test_the_line_of_a_json_error_is_named(hsbleed_command, words):
    hsbleed.save_cube(np.eye(9, dtype="u1"), "page.png")
    Path("edited.json").write_text('{\n"format": 1\n"fill": null}')
    hsbleed_command(
        "restore", *words, "edited.json", "-o", "out", refusal=("edited.json", "line 3", "Correct it")
    )


@pytest.mark.parametrize(
    ("dtype", "attrs", "label"),
    [
        ("u1", {}, "Pixel value"),
        ("u2", {}, "Relative brightness"),
        ("u2", {"reflectance_scale": 4095}, "Pixel value"),
        ("u2", {"reflectance_scale": 250}, "Reflectance"),
    ],
)
def test_only_reflectance_is_labelled_so(hsbleed_command, dtype, attrs, label):
    page = np.random.default_rng(0).integers(20, 220, (20, 20, 3)).astype(dtype)
    hsbleed.save_cube(hsbleed.as_cube(page).assign_attrs(attrs), "page.hdr")
    hsbleed_command("bands", "page.hdr", "-o", "plot.svg")
    assert re.findall("<!-- (Reflectance|Pixel value|Relative brightness)", Path("plot.svg").read_text()) == [
        label
    ]


def test_a_kernel_runs_where_numba_has_no_place_for_its_cache():
    names = {}
    exec("def doubled(value): return 2 * value", names)  # With no file, there is no place beside it either.
    assert compiled()(names["doubled"])(21) == 42
