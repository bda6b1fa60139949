import json
import shutil
from pathlib import Path

import pytest
from snapshot import ARCHIVE

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The frozen folder of a release, to be read only."""
    return request.param


@pytest.fixture
def archive(release, tmp_path, monkeypatch):
    """A copy of that folder as the current one, with records that point into it."""
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("*/*.json"):
        path.write_text(path.read_text().replace(ARCHIVE, json.dumps(str(tmp_path.resolve()))[1:-1]))
    monkeypatch.chdir(tmp_path)
    return tmp_path
