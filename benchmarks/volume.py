"""Peak memory of `hsbleed batch --one-file` on a TIFF and a PDF of few pages and of many. Linux only.

python volume.py            # 80 pages against 400
python volume.py 100 1000

The pages are noise. Exits with 1 if memory grows by over a fifth of what the further pages take.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pikepdf
import tifffile
from results import markdown
from speed import HSBLEED, timed

import hsbleed

SHAPE = (320, 240)
GROWTH_ALLOWED = 0.2


def pages(count):
    """Noise, so that neither a page nor its result packs into nothing."""
    random = np.random.default_rng(0)
    return (random.integers(0, 256, (*SHAPE, 3), "u1") for _ in range(count))


def write(path, count):
    if path.suffix == ".tif":
        with tifffile.TiffWriter(path) as writer:
            for page in pages(count):
                writer.write(page, metadata=None)
        return
    name = pikepdf.Name
    with pikepdf.new() as pdf:
        for page in pages(count):
            image = pdf.make_stream(page.tobytes(), Subtype=name.Image, Height=SHAPE[0], Width=SHAPE[1])
            image.ColorSpace, image.BitsPerComponent = name.DeviceRGB, 8
            sheet = pdf.add_blank_page(page_size=SHAPE[::-1])
            sheet.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Scan=image))
            sheet.Contents = pdf.make_stream(b"%d 0 0 %d 0 0 cm /Scan Do" % SHAPE[::-1])
        pdf.save(path, compress_streams=False)


def measured(suffix, count):
    with tempfile.TemporaryDirectory() as folder:
        write(volume := Path(folder, f"volume{suffix}"), count)
        options = "--method", "otsu", "--no-negative", "--workers", 1, "--one-file"
        _, peak = timed(HSBLEED, "batch", volume, "-o", Path(folder, "out"), *options)
        last = hsbleed.open_cube(Path(folder, "out", f"volume.restored{suffix}"), page=count)
        assert last.equals(hsbleed.open_cube(next(Path(folder, "out").glob(f"*.p{count:04}.restored.*"))))
    return peak * 1e9


def main(few=80, many=400):
    """Even the few pages must fill the buffer through which a file is summed, or that passes for growth."""
    further = (many - few) * np.prod(SHAPE) * 3
    peaks = {suffix: (measured(suffix, few), measured(suffix, many)) for suffix in (".tif", ".pdf")}
    rows = [(f"`{suffix}`", *(f"{peak / 1e6:.0f} MB" for peak in both)) for suffix, both in peaks.items()]
    print(markdown(("volume", f"{few} pages", f"{many} pages"), rows))
    return int(max(after - before for before, after in peaks.values()) > GROWTH_ALLOWED * further)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
