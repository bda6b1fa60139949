"""Time and peak memory of `hsbleed components` on a simulated cube that is tiled to 5 GB. Linux only.

python components_memory.py [METHOD ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hsbleed.simulation import simulate_cube

TILE, DOWN, ACROSS, BANDS = (200, 400), 20, 10, 160

if __name__ == "__main__":
    tile = simulate_cube(TILE, wavelengths=np.linspace(400, 1000, BANDS)).cube.values
    with tempfile.TemporaryDirectory() as folder:
        header = Path(folder, "large.hdr")
        with header.with_suffix(".img").open("wb") as file:
            for line in range(DOWN * TILE[0]):
                file.write(np.tile(tile[line % TILE[0]].T.astype("<u2"), ACROSS).tobytes())
        header.write_text(
            f"ENVI\nsamples = {ACROSS * TILE[1]}\nlines = {DOWN * TILE[0]}\nbands = {BANDS}\ndata type = 12\n"
            "interleave = bil\nbyte order = 0\nreflectance scale factor = 10000\n"
        )
        gigabytes = header.with_suffix(".img").stat().st_size / 1e9
        for method in sys.argv[1:] or ["mnf"]:
            words = [sys.executable, "-m", "hsbleed", "components", header, "--method", method, "-o", folder]
            start = time.perf_counter()
            _, status, used = os.wait4(subprocess.Popen(words, stdout=subprocess.DEVNULL).pid, 0)
            if status:
                raise SystemExit("The command failed.")
            print(
                f"{method} of {gigabytes:.2f} GB: {used.ru_maxrss * 1024 / 1e6:.0f} MB at the peak, "
                f"{time.perf_counter() - start:.0f} s, {used.ru_utime + used.ru_stime:.0f} s of CPU"
            )
