"""Write small files of every kind that hsbleed stores, for later releases to be tested on.

With a release on the path, run `python freeze.py`. It makes a folder beside itself, named after the
version, which is never edited afterwards. It needs the dev extra and Chromium.

All input is simulated. Each file is as the release wrote it, except that the working folder's path is
replaced by /archive. Pictures that only people read are left out, but for those of the batch.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import snapshot
from PIL import Image, ImageCms
from playwright.sync_api import sync_playwright

import hsbleed
from hsbleed.cli.options import FILLS, METHODS
from hsbleed.simulation import simulate_leaf

LEAF = "in/1r.png --verso in/1v.png --verso-registered"
RUNS = {
    **{
        name: f"restore {LEAF if row.verso != 'unused' else 'in/1r.png'} --method {name}"
        for name, row in METHODS.items()
    },
    "default": "restore in/cube.hdr",
    "envi": "restore in/cube.hdr --method otsu --fill telea --radius 3",
    "protected": "restore in/1r.png --method sauvola --window 21 --protect in/1r.protect.png",
    "marked": f"restore {LEAF} --method dual-mrf --markup in/1r.markup.png --save-training marked/mrf.json",
    "trained": f"restore {LEAF} --method dual-mrf --training marked/mrf.json",
    "batch": "batch volume.csv --verso-registered --workers 1",
    "simulate": "simulate --size 240 320 --dpi 150 --seed 1 --bands 4 --clean",
    "register": "register simulate/simulated_recto.png simulate/simulated_verso.png --json",
    "bands": "bands in/cube.hdr --json",
    "mark": "mark in/1r.png",
    "compare": "compare set --methods otsu,sauvola --modalities gray",
}
REPORTS = {
    "info": "info in/cube.hdr --json",
    "score": "score otsu/1r.restored.png set/a.gt.png --original in/1r.png --clean in/1r.png "
    "--words 9 2 1 --json",
}


def run(command):
    words = [sys.executable, "-m", "hsbleed", *command.split()]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def write_inputs():
    recto, verso = simulate_leaf((96, 128), 2, dpi=150, misalignment=0, gray=True)
    for name, side in ("a", recto), ("b", verso):
        hsbleed.save_cube(side.cube, f"set/{name}.png")
        hsbleed.save_cube(np.uint8(255) * ~np.asarray(side.text), f"set/{name}.gt.png")
    for name, cube in ("1r", recto.cube), ("1v", verso.cube), ("2r", recto.cube[:48]):
        hsbleed.save_cube(cube, f"in/{name}.png")
    hsbleed.save_cube(np.tri(96, 128, 60, "u1") * 255, "in/1r.protect.png")
    Path("volume.csv").write_text("recto,verso\nin/1r.png,in/1v.png\nin/2r.png,\n")

    text, ghost = np.asarray(recto.text), np.asarray(recto.ghost) > 0.5 * np.max(np.asarray(recto.ghost))
    strokes = np.dstack([text, ghost & ~text, ~text & ~ghost, np.ones_like(text)]) * np.uint8(255)
    strokes[np.arange(96) % 8 > 0] = 0
    Image.fromarray(strokes).save("strokes.png")
    run("mark in/1r.png --markup strokes.png -o strokes.html")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        page.goto(Path("strokes.html").resolve().as_uri())
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as("in/1r.markup.png")
    for path in Path().glob("strokes.*"):
        path.unlink()


def write_cubes():
    sides = simulate_leaf((64, 80), 2, dpi=150, misalignment=0, wavelengths=[450, 550, 650, 850])
    known = {"fwhm": [10.0, 10, 12, 20], "good": [True, True, True, False], "band_name": list("BGRN")}
    recto, verso = (
        side.cube.assign_coords({name: ("band", items) for name, items in known.items()}).assign_attrs(
            ignore_value=0
        )
        for side in sides
    )
    hsbleed.save_cube(recto, "in/cube.hdr")
    result = hsbleed.restore(recto[:32, :40], verso[:32, 40:], verso_registered=True)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    small = recto[:16, :20].assign_coords(gain=("band", [1, 1, 0.5, 2]), offset=("band", [0.0, 1, 2, 3]))
    for suffix in "nc", "zarr":
        hsbleed.save_result(result, f"stored/result.{suffix}")
    for name in "cube.nc", "cube.tif", "bands/":
        hsbleed.save_cube(small, f"stored/{name}")
    hsbleed.save_cube(small[..., :3].assign_attrs(icc_profile=profile, negative=True), "stored/cube.png")


def write_list(path, listed):
    Path(path).write_text("".join(" ".join([f"{name}:", *words]) + "\n" for name, words in listed.items()))


def freeze():
    write_inputs()
    write_cubes()
    commands = {name: f"{command} -o {name}" for name, command in RUNS.items()} | REPORTS
    for name, command in commands.items():
        printed = run(command)
        if "--json" in command:
            Path(f"{name}.json").write_text(printed)
    stored = [*Path("stored").iterdir(), *Path("in").glob("1r.*.png"), *Path("auto").glob("1r.[lt]*.png")]
    contents = {
        path.as_posix(): snapshot.opened(path.as_posix())
        for path in [*sorted(stored), Path("envi/cube.restored.hdr")]
    }
    Path("contents.json").write_text(json.dumps(contents, indent=1) + "\n")
    write_list("commands.txt", {name: command.split() for name, command in commands.items()})
    write_list("outputs.txt", {name: sorted(path.name for path in Path(name).iterdir()) for name in RUNS})
    write_list("interface.txt", snapshot.names(METHODS, FILLS))
    write_list("defaults.txt", snapshot.defaults(METHODS, FILLS))

    shutil.rmtree("simulate")
    for path in (path for name in RUNS if name not in ("batch", "simulate") for path in Path(name).iterdir()):
        if path.suffix not in (".json", ".csv") and not {"restored", "labels", "text"} & set(
            path.name.split(".")
        ):
            path.unlink()
    for path in (path for suffix in ("json", "csv", "html") for path in Path().rglob(f"*.{suffix}")):
        path.write_bytes(path.read_bytes().replace(os.fsencode(Path.cwd()), snapshot.ARCHIVE.encode()))


if __name__ == "__main__":
    target = Path(__file__).resolve().with_name(hsbleed.__version__)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        freeze()
        shutil.copytree(folder, target)
