"""Whole-process time and peak memory of the `hsbleed` command, as ratios taken in one run.

python speed.py cube     # 1500 x 1600 x 160 (0.77 GB) beside plain_script.py
python speed.py scale    # 1000 lines against 10000 lines (5.1 GB)
python speed.py leaf     # an 18 MP pair beside doxapy's Gatos binarizer on both sides
python speed.py interleaves  # that cube as BIL, BSQ and BIP
python speed.py mrf      # dual-mrf on a 2000 x 3000 pair beside Gatos on both sides
python speed.py page     # a 100 MP, 16-bit RGB page
python speed.py start    # hsbleed --help beside importing numpy
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import compose
import cv2
import numpy as np

import hsbleed

HERE = Path(__file__).resolve().parent
HSBLEED = shutil.which(
    "hsbleed", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
)
GATOS = """
import sys, cv2, doxapy
for path in sys.argv[1:]:
    page = cv2.imread(path, 0)
    gatos = doxapy.Binarization(doxapy.Binarization.Algorithms.GATOS)
    gatos.initialize(page)
    gatos.to_binary(page.copy(), {})
"""


def family_memory(pid):
    """Heap and shared memory of a process and its children, in GB; mapped files do not count."""
    try:
        status = Path(f"/proc/{pid}/status").read_text().splitlines()
        children = [
            c for task in Path(f"/proc/{pid}/task").iterdir() for c in (task / "children").read_text().split()
        ]
    except OSError:
        return 0
    own = sum(int(line.split()[1]) for line in status if line.startswith(("RssAnon", "RssShmem"))) / 1e6
    return own + sum(family_memory(child) for child in children)


def timed(*command):
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, family_memory(process.pid))
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    return time.perf_counter() - start, peak


def restore(folder, *arguments):
    figures = timed(HSBLEED, "restore", *arguments, "-o", folder / "out")
    shutil.rmtree(folder / "out")
    return figures


def warm_up(folder, data):
    compose.write_envi(folder / "small.hdr", 200, 300, data)
    restore(folder, folder / "small.hdr")
    restore(folder, folder / "small.hdr", "--method", "spectral-threshold")


def cube(folder, data):
    warm_up(folder, data)
    compose.write_envi(folder / "cube.hdr", 1500, 1600, data)
    plain, _ = timed(sys.executable, HERE / "plain_script.py", folder / "cube.hdr", folder / "plain.hdr")
    copy, _ = timed("cp", "--reflink=never", folder / "cube.img", folder / "copy.img")
    paper, _ = restore(folder, folder / "cube.hdr", "--method", "spectral-threshold", "--fill", "telea")
    auto, memory = restore(folder, folder / "cube.hdr")
    return {
        "plain_s": plain,
        "copy_s": copy,
        "same_method_speedup": plain / paper,
        "auto_speedup": plain / auto,
        "peak_GB": memory,
    }


def scale(folder, data):
    warm_up(folder, data)
    figures = []
    for lines in 1000, 10000:
        compose.write_envi(folder / "cube.hdr", lines, 1600, data)
        figures.append(restore(folder, folder / "cube.hdr"))
    return {
        "time_ratio": figures[1][0] / figures[0][0],
        "small_peak_GB": figures[0][1],
        "peak_GB": figures[1][1],
    }


def leaf(folder, data):
    recto, verso = (data / "leaves" / f"bnf-fr24428-132_{side}.jpg" for side in ("recto", "verso"))
    gatos, _ = timed(sys.executable, "-c", GATOS, recto, verso)
    auto, memory = restore(folder, recto, "--verso", verso)
    return {"gatos_s": gatos, "auto_speedup": gatos / auto, "peak_GB": memory}


def interleaves(folder, data):
    warm_up(folder, data)
    compose.write_envi(folder / "cube.hdr", 1500, 1600, data)
    figures = {}
    for interleave in "bil", "bsq", "bip":
        hsbleed.save_cube(hsbleed.open_cube(folder / "cube.hdr"), folder / "as.hdr", interleave=interleave)
        os.sync()
        for method in "auto", "spectral-threshold":
            figures[f"{method}_{interleave}_s"], _ = restore(folder, folder / "as.hdr", "--method", method)
    return figures


def resized(path, size, target):
    cv2.imwrite(str(target), cv2.resize(cv2.imread(str(path)), size, interpolation=cv2.INTER_AREA))
    return target


def mrf(folder, data):
    recto, verso = (
        resized(data / "leaves" / f"bnf-it820-f9_{side}.jpg", (2000, 3000), folder / f"{side}.png")
        for side in ("recto", "verso")
    )
    gatos, _ = timed(sys.executable, "-c", GATOS, recto, verso)
    # The first run may have kernels to compile.
    seconds, memory = [restore(folder, recto, "--verso", verso, "--method", "dual-mrf") for _ in range(2)][1]
    return {"gatos_s": gatos, "dual_mrf_s": seconds, "peak_GB": memory}


def page(folder, data):
    """Strokes of ordinary width are the hard case, as such a page is not reduced."""
    tile = cv2.imread(str(data / "leaves" / "bnf-it820-f9_recto.jpg"))[400:2900, 200:2200].astype("u2") * 257
    hsbleed.save_cube(np.tile(tile[..., ::-1], (4, 5, 1)), folder / "page.tif")
    seconds, memory = restore(folder, folder / "page.tif")
    return {"seconds": seconds, "peak_GB": memory}


def start(folder, data):
    commands = {"numpy_s": (sys.executable, "-c", "import numpy"), "help_s": (HSBLEED, "--help")}
    return {name: min(timed(*command)[0] for _ in range(5)) for name, command in commands.items()}


RUNS = {run.__name__: run for run in (cube, scale, leaf, interleaves, mrf, page, start)}


def run(name, data=None):
    with tempfile.TemporaryDirectory() as folder:
        figures = RUNS[name](Path(folder), compose.data_folder(data))
    print(*(f"{key} {value:.2f}" for key, value in figures.items()), sep="  ")
    return figures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", choices=RUNS)
    parser.add_argument("--data")
    run(**vars(parser.parse_args()))
