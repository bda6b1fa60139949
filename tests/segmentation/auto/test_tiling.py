import numpy as np

import hsbleed
from hsbleed.segmentation.auto import tiling
from hsbleed.simulation import simulate_page


def test_a_page_read_in_tiles_is_nearly_the_page_read_whole(monkeypatch):
    page = simulate_page((512, 768), 3, dpi=250, severity=0.4).cube.values.mean(axis=2).astype("u1")
    whole = hsbleed.restore(page)
    monkeypatch.setattr(tiling, "TILE", 256)
    tiled = hsbleed.restore(page)
    text = [result.labels.values == hsbleed.Label.TEXT for result in (whole, tiled)]
    change = np.abs(whole.restored.values.astype(int) - tiled.restored.values)
    # Tiles that lie off the page's grid exceed both bounds.
    assert (text[0] != text[1]).sum() < 0.005 * text[0].sum()
    assert change.mean() < 0.2
