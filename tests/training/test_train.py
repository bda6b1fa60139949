"""`hsbleed train`, for a few steps on small simulated leaves."""

import numpy as np
import pytest
from PIL import Image

import hsbleed
from hsbleed.segmentation.auto.model import load_model
from hsbleed.simulation import simulate_leaf, simulate_page

torch = pytest.importorskip("torch")
pytest.importorskip("onnx")

from hsbleed.segmentation.auto.network import CHANNEL_STEPS, NO_CHANNEL  # noqa: E402
from hsbleed.segmentation.auto.probabilities import EVEN, LOGIT_STEPS  # noqa: E402
from hsbleed.simulation.examples import example  # noqa: E402
from hsbleed.training import fitting  # noqa: E402
from hsbleed.training.config import MIX  # noqa: E402
from hsbleed.training.export import imported  # noqa: E402
from hsbleed.training.pool import planes_of  # noqa: E402

SHORT = "max_steps = 3\nbatch = 2\npool_pages = 2\nvalidation_pages = 1\n"


@pytest.fixture
def book(tmp_path):
    (folder := tmp_path / "book").mkdir()
    for name, side in zip("rv", simulate_leaf((260, 340), 1), strict=True):
        Image.fromarray(side.cube.values).save(folder / f"1{name}.png")
    page = simulate_page((200, 260), 2)
    Image.fromarray(page.cube.values).save(folder / "2r.png")
    Image.fromarray(~page.text).save(folder / "2r.gt.png")
    (tmp_path / "short.toml").write_text(SHORT)
    return folder


@pytest.mark.filterwarnings("ignore:.*loses more ink")
def test_a_stopped_run_resumes_and_writes_a_model_that_restores(book, tmp_path, hsbleed_command, monkeypatch):
    steps, step = [], fitting.Run.step

    def stopping_once(run, pool):
        steps.append(run.counts["steps"])
        if len(steps) == 3:
            raise KeyboardInterrupt
        step(run, pool)

    monkeypatch.setattr(fitting, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(fitting.Run, "step", stopping_once)
    with pytest.raises(KeyboardInterrupt):
        hsbleed.train(book, tmp_path / "my.model", config=tmp_path / "short.toml")
    assert not (tmp_path / "my.model").exists()
    printed = hsbleed_command("train", book, "-o", "my.model", "--config", "short.toml").stdout
    assert steps == [0, 1, 2, 2]
    assert not (tmp_path / "my.model.work").exists()

    model = load_model(tmp_path / "my.model")
    assert (model.training["learned_from"], model.training["held_out"]) == (
        ["book/1r", "book/1v"],
        ["book/2r"],
    )
    assert model.training["started_from"]["sha256"] == load_model().checksum
    assert model.weights != load_model().weights
    assert f"{model.training['after']['real']['bleed_through_left']:.2f}" in printed
    page = simulate_page((200, 260), 3)
    result = hsbleed.restore(page.cube, model=tmp_path / "my.model")
    assert hsbleed.score(result.labels, page.text).f_measure > 85


def test_the_imported_network_agrees_with_the_shipped_one():
    model = load_model()
    channels = planes_of(example([], MIX | {"blank": 0}, 384, 0, 1), model).channels[None, :, :160, :160]
    with torch.no_grad():
        planes = (torch.tensor(channels).float() - NO_CHANNEL) / CHANNEL_STEPS
        logits, _ = imported(model.weights)(planes, torch.zeros(1, 8, 160, 160))
    shipped = (model.run(np.ascontiguousarray(channels))[0, 0] - np.float32(EVEN)) / LOGIT_STEPS
    assert np.corrcoef(logits[0, 0, ::2, ::2].clamp(-8, 8).ravel(), shipped.ravel())[0, 1] > 0.99


def test_what_cannot_work_is_refused_before_learning(book, tmp_path, refused):
    (output := tmp_path / "my.model").write_text("earlier work")
    with refused("my.model", "exist", "overwrite"):
        hsbleed.train(book, output)
    assert output.read_text() == "earlier work"
    for name in "1v.png", "2r.gt.png":
        (book / name).unlink()
    with (
        pytest.warns(hsbleed.InputWarning, match="no verso"),
        refused("book", "nothing to learn", "STEM.gt.png"),
    ):
        hsbleed.train(book, tmp_path / "new.model")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["book", "my.model", "short.toml"]
