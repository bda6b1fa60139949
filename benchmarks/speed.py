"""Whole-process time and peak memory of the `hsbleed` command. Linux only.

With the name of a run, it measures that anew. With none, it prints the table of them all.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import compose
import cv2
import numpy as np
from results import kept, markdown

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
    os.sync()  # Else the disk may still be busy with the input, or with the last output.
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
    paper, _ = restore(folder, folder / "cube.hdr", "--method", "spectral-threshold", "--fill", "telea")
    auto, memory = restore(folder, folder / "cube.hdr")
    return {
        "plain_s": plain,
        "same_method_s": paper,
        "auto_s": auto,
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
        "small_s": figures[0][0],
        "seconds": figures[1][0],
        "small_peak_GB": figures[0][1],
        "peak_GB": figures[1][1],
    }


def leaf(folder, data):
    recto, verso = (data / "leaves" / f"bnf-fr24428-132_{side}.jpg" for side in ("recto", "verso"))
    gatos, _ = timed(sys.executable, "-c", GATOS, recto, verso)
    auto, memory = restore(folder, recto, "--verso", verso)
    return {"gatos_s": gatos, "seconds": auto, "auto_speedup": gatos / auto, "peak_GB": memory}


def interleaves(folder, data):
    compose.write_envi(folder / "cube.hdr", 1500, 1600, data)
    figures = {}
    for interleave in "bil", "bsq", "bip":
        hsbleed.save_cube(hsbleed.open_cube(folder / "cube.hdr"), folder / "as.hdr", interleave=interleave)
        figures[interleave], _ = restore(folder, folder / "as.hdr")
    return figures


def components(folder, data):
    compose.write_envi(folder / "cube.hdr", 10000, 1600, data)
    return {"peak_GB": timed(HSBLEED, "components", folder / "cube.hdr", "--method", "mnf", "-o", folder)[1]}


def hands(folder, data):
    """Seconds a megapixel for one side of three leaves, without the start."""
    figures = {}
    for hand, name in {"fine": "bnf-fr3816-19", "usual": "bnf-it820-f9", "bold": "bnf-fr24428-132"}.items():
        (path,) = data.glob(f"leaves/{name}_recto.*")
        start, result = time.perf_counter(), hsbleed.restore(path)
        figures[hand] = (time.perf_counter() - start) / (result.restored.values[..., 0].size / 1e6)
        figures[f"{hand}_stroke"] = result.record["findings"]["stroke_width"]
    return figures


def resized(path, size, target):
    cv2.imwrite(str(target), cv2.resize(cv2.imread(str(path)), size, interpolation=cv2.INTER_AREA))
    return target


def mrf(folder, data):
    recto, verso = (
        resized(data / "leaves" / f"bnf-it820-f9_{side}.jpg", (2000, 3000), folder / f"{side}.png")
        for side in ("recto", "verso")
    )
    # The first run may have kernels to compile.
    seconds, memory = [restore(folder, recto, "--verso", verso, "--method", "dual-mrf") for _ in range(2)][1]
    return {"seconds": seconds, "peak_GB": memory}


def tiled_page(folder, tile, counts):
    hsbleed.save_cube(np.tile(tile[..., ::-1].astype("u2") * 257, (*counts, 1)), folder / "page.tif")
    seconds, memory = restore(folder, folder / "page.tif")
    return {"seconds": seconds, "peak_GB": memory}


def page(folder, data):
    """Strokes of ordinary width are the hard case, as such a page is not reduced."""
    leaf = cv2.imread(str(data / "leaves" / "bnf-it820-f9_recto.jpg"))
    return tiled_page(folder, leaf[400:2900, 200:2200], (4, 5))


def huge(folder, data):
    leaf = cv2.imread(str(data / "leaves" / "bnf-fr24428-132_recto.jpg"))
    return tiled_page(folder, leaf[400:4340, 300:3300], (4, 5))


def start(folder, data):
    figures = {"help_s": min(timed(HSBLEED, "--help")[0] for _ in range(5))}
    compose.write_envi(folder / "small.hdr", 200, 300, data)
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "kernels")):
        for name, method in ("auto", "auto"), ("first", "single-mrf"), ("later", "single-mrf"):
            figures[name], _ = restore(folder, folder / "small.hdr", "--method", method)
    return figures


RUNS = {
    run.__name__: run for run in (cube, interleaves, scale, leaf, hands, page, huge, mrf, components, start)
}
PEAK = "{peak_GB:.2f} GB"
# The rows of the table: a run, what it does, its time and its peak memory.
ROWS = [
    (
        "cube",
        "Rocha's method as a plain SPy and OpenCV script, on 1500 x 1600 x 160 values (0.77 GB)",
        "{plain_s:.1f} s",
        "",
    ),
    (
        "cube",
        "`spectral-threshold` with `telea` on that cube",
        "{same_method_s:.1f} s: {same_method_speedup:.1f} times as fast",
        "",
    ),
    ("cube", "`auto` on that cube", "{auto_s:.1f} s: {auto_speedup:.1f} times as fast", PEAK),
    ("interleaves", "`auto` on that cube as BIL, BSQ and BIP", "{bil:.1f}, {bsq:.1f} and {bip:.1f} s", ""),
    ("scale", "`auto` on 1,000 such lines", "{small_s:.1f} s", "{small_peak_GB:.2f} GB"),
    ("scale", "`auto` on 10,000 lines (5.1 GB)", "{seconds:.0f} s", PEAK),
    ("leaf", "doxapy's Gatos binarizer alone, on both sides of an 18 MP leaf", "{gatos_s:.1f} s", ""),
    ("leaf", "`auto` on both sides of that leaf", "{seconds:.1f} s: {auto_speedup:.1f} times as fast", PEAK),
    (
        "hands",
        "`auto` on strokes of {fine_stroke:.0f}, {usual_stroke:.0f} and {bold_stroke:.0f} pixels",
        "{fine:.2f}, {usual:.2f} and {bold:.2f} s a megapixel",
        "",
    ),
    ("page", "`auto` on a 100 MP, 16-bit RGB page with usual strokes", "{seconds:.0f} s", PEAK),
    ("huge", "The same at 236 MP, with the bold strokes of that leaf", "{seconds:.0f} s", PEAK),
    ("mrf", "`dual-mrf` on a 2000 x 3000 pair", "{seconds:.1f} s", PEAK),
    ("components", "MNF of the 5.1 GB cube", "", PEAK),
    ("start", "`hsbleed --help`", "{help_s:.2f} s", ""),
    ("start", "The first run of `auto` on a small cube, which compiles nothing", "{auto:.1f} s", ""),
    (
        "start",
        "The first run of `single-mrf`, for which Numba compiles, and later ones",
        "{first:.1f} and {later:.1f} s",
        "",
    ),
]


def figures_of(name, data, redo=False):
    def measured():
        with tempfile.TemporaryDirectory() as folder:
            return RUNS[name](Path(folder), data)

    return kept("speed", "command", name, measured, redo=redo)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", nargs="?", choices=RUNS)
    parser.add_argument("--data")
    options = parser.parse_args()
    data = compose.data_folder(options.data)
    if options.name:
        figures_of(options.name, data, redo=True)
    else:
        rows = [
            (f"`{name}`", *(text.format(**figures_of(name, data)) for text in texts)) for name, *texts in ROWS
        ]
        print(markdown(("run", "what", "time", "peak memory"), rows, words=3))
