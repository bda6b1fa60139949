import hashlib
import json

import numpy as np
import pytest
from click.testing import CliRunner

from hsbleed import save_cube
from hsbleed.cli import main
from hsbleed.core.checksums import sum_ahead


@pytest.mark.parametrize("beside", [0, 1_000_000])
def test_the_record_has_the_true_checksums_whichever_file_was_begun(tmp_path, beside):
    save_cube(np.random.default_rng(0).integers(100, 200, (40, 50, 5), "u2"), header := tmp_path / "f.hdr")
    (tmp_path / "f.log").write_bytes(bytes(beside))
    assert [file.name for file in sum_ahead([header, tmp_path / "none.png"])] == [
        "f.log" if beside else "f.img"
    ]
    CliRunner().invoke(main, ["restore", str(header), "--method", "otsu", "-o", str(tmp_path / "out")])
    assert json.loads((tmp_path / "out/f.json").read_text())["inputs"]["recto"]["sha256"] == {
        name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in ("f.hdr", "f.img")
    }
