"""Start-up stays quick."""

import subprocess
import sys

import numpy as np

import hsbleed
from hsbleed.simulation import simulate_page


def loaded_by(*words):
    command = [sys.executable, "-X", "importtime", "-m", "hsbleed", *map(str, words)]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    assert loaded_by("--help") & {"click", "numpy", "xarray", "cv2", "rich"} == {"click"}


def test_restore_imports_no_more_than_its_method_needs(tmp_path):
    hsbleed.save_cube(np.eye(9, dtype="u1"), tmp_path / "page.png")
    loaded = loaded_by("restore", tmp_path / "page.png", "--method", "sauvola", "--window", 3, "-o", tmp_path)
    assert loaded & {"xarray", "dask.base", "sklearn", "matplotlib", "maxflow"} == {"xarray"}


def test_the_default_does_not_wait_for_numba(tmp_path):
    page = simulate_page((128, 192), 3).cube
    hsbleed.save_cube(page, tmp_path / "page.png")
    assert "numba" not in loaded_by("restore", tmp_path / "page.png", "-o", tmp_path)
    assert (hsbleed.open_cube(tmp_path / "page.restored.png").values != page.values).any()
