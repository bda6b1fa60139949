import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import spectral
import xarray as xr
from PIL import Image

import hsbleed
from hsbleed.pipeline import restoring
from hsbleed.simulation import simulate_cube


def test_it_ranks_every_band_and_plots_the_spectra(hsbleed_command):
    cube = simulate_cube((100, 140), 0, wavelengths=np.linspace(400, 1000, 7)).cube
    hsbleed.save_cube(cube, "letter.hdr")
    chosen = hsbleed.select_band(cube)

    table = hsbleed_command("bands", "letter.hdr", "-o", "out").stdout.splitlines()
    assert table.index("") == 8
    assert [line.count(" nm") for line in table[-4:]] == [1, 2, 3, 0]
    assert table[1].split()[:3] == ["1", str(int(chosen.band)), f"{float(chosen.wavelength):.1f}"]
    with Image.open("out/letter.bands.png") as plot:
        assert (np.asarray(plot.convert("RGB")) == (0x00, 0x9E, 0x73)).all(axis=2).sum(axis=0).max() > 300
    hsbleed_command(
        "bands", "letter.hdr", "-o", "out", refusal=("letter.bands.png", "exists already", "--overwrite")
    )

    survey = json.loads(hsbleed_command("bands", "letter.hdr", "--json").stdout)
    best = survey["bands"][0]
    assert [best["band"]] == survey["capture"][0]["bands"] == [chosen.band]
    assert best["ink"] < best["bleed"] < best["paper"]


@pytest.mark.parametrize("severity", [0, 0.5])
def test_the_spectra_are_those_under_the_labels_of_restore(hsbleed_command, monkeypatch, severity):
    side = simulate_cube((100, 140), 0, severity=severity, wavelengths=np.linspace(400, 1000, 5))
    hsbleed.save_cube(side.cube, "letter.hdr")
    monkeypatch.setattr(restoring, "segment", lambda cube: xr.DataArray(side.labels))
    shown = hsbleed_command("bands", "letter.hdr", "-o", "out").stdout
    table, library = pd.read_csv("out/letter.spectra.csv"), spectral.envi.open("out/letter.spectra.hdr")
    ink = hsbleed.reflectance(side.cube).values[side.text]
    assert list(table["ink"]) == pytest.approx(ink.mean(axis=0), abs=0.01)
    assert list(table["ink_sd"]) == pytest.approx(ink.std(axis=0), abs=0.01)
    assert library.names == ["ink", *["bleed-through"] * bool(severity), "paper"]
    assert library.bands.centers == [400, 550, 700, 850, 1000]
    assert library.spectra[0] == pytest.approx(table["ink"], abs=1e-5)
    assert table["bleed"].isna().all() == ("No bleed-through" in shown) == (not severity)


def test_a_blank_page_is_ranked_and_never_replaced_by_its_plot(hsbleed_command):
    hsbleed.save_cube(np.full((9, 9), 200, "u1"), "page.png")
    assert "dead" in hsbleed_command("bands", "page.png", "-o", "plot.svg").stdout
    assert "<svg" in Path("plot.svg").read_text("utf-8")
    hsbleed_command(
        "bands",
        "page.png",
        "-o",
        "page.png",
        "--overwrite",
        refusal=("page.png", "would replace the input", "Choose another name"),
    )


def test_the_bands_of_a_folder_are_shown_with_their_files(hsbleed_command):
    cube = simulate_cube((100, 140), 0, wavelengths=np.linspace(400, 1000, 4)).cube
    for band in range(4):
        hsbleed.save_cube(cube.values[..., band], f"leaf/F{band + 1}.tif")
    rows = [row.replace(",", "").split() for row in hsbleed_command("bands", "leaf").stdout.splitlines()[1:5]]
    assert {row[1]: row[8] for row in rows} == {"0": "F1", "1": "F2", "2": "F3", "3": "F4"}
