import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import hsbleed


def test_open_restore_paint_and_save(small_leaf, hsbleed_command, contents, tmp_path):
    if not (find_spec("napari") and shutil.which("xvfb-run")):
        pytest.skip("needs the extra viewer, and xvfb-run")
    for name, side in zip(("1r.png", "1v.png"), small_leaf, strict=True):
        hsbleed.save_cube(side.cube, name)
    settings = {"XDG_CONFIG_HOME": str(tmp_path / "settings")}  # napari stores the size of its window.
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24"]
    command = [*screen, sys.executable, Path(__file__).with_name("drive.py")]
    run = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=600)
    assert (run.returncode, "All done." in run.stdout) == (0, True), run.stderr
    assert "Traceback" not in run.stderr, run.stderr

    hsbleed_command("restore", "--from-record", "out/1r.json", "-o", "again")
    saved = contents("out")
    assert saved.pop("1r.markup.png")
    assert saved == contents("again")


def test_without_the_extra_the_command_says_how_to_get_it(hsbleed_command, monkeypatch):
    monkeypatch.setitem(sys.modules, "napari", None)
    hsbleed_command("view", "1r.png", refusal=("napari", "not installed", 'pip install "hsbleed[viewer]"'))
