"""Whole-process time and peak memory of the `hsbleed` command, as ratios taken in one run.

python speed.py cube     # 1500 x 1600 x 160 (0.77 GB) beside plain_script.py
python speed.py scale    # 1000 lines against 10000 lines (5.1 GB)
python speed.py leaf     # an 18 MP pair beside doxapy's Gatos binarizer on both sides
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


RUNS = {"cube": cube, "scale": scale, "leaf": leaf}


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
