import os
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real pages, leaves and headers."""
    folder = os.environ.get("HSBLEED_DATA")
    if not folder:
        pytest.skip("HSBLEED_DATA names no folder of real data")
    return Path(folder)


def assert_refusal(message, file, cause, remedy):
    """Each part is literal text. The remedy must follow the cause, so that no words count twice."""
    __tracebackhide__ = True
    file, cause, remedy = parts = [str(part) for part in (file, cause, remedy)]
    assert all(parts), "An empty part matches any message."
    assert file in message, f"{file!r} is not named in: {message}"
    assert cause in message, f"The cause {cause!r} is not in: {message}"
    assert remedy in message.partition(cause)[2], f"The remedy {remedy!r} does not follow in: {message}"


@pytest.fixture(scope="session")
def refused():
    """``with refused(file, cause, remedy):`` expects an InputError that says all three.

    Where no file is at fault, `file` is the parameter or the option that is.
    """
    from hsbleed import InputError

    @contextmanager
    def expecting(file, cause, remedy):
        with pytest.raises(InputError) as caught:
            yield caught
        assert_refusal(str(caught.value), file, cause, remedy)

    return expecting


@pytest.fixture
def hsbleed_command(tmp_path, monkeypatch):
    """Runs the command line in a temporary folder, and checks its exit status.

    With ``refusal=(file, cause, remedy)``, expects status 2 and a message that says all three.
    """
    from click.testing import CliRunner

    from hsbleed.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words, status=0, refusal=None):
        result = CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == (2 if refusal else status), result.output
        if refusal:
            assert_refusal(result.stderr, *refusal)
        return result

    return run


@pytest.fixture
def without_workers(monkeypatch):
    """A batch restores its leaves in this process. Workers have their own tests, and are slow to start."""
    from hsbleed.runs.volume import resuming, worker

    monkeypatch.setattr(worker.Workers, "run", lambda _, *task: resuming.outcome_of(*task))


@pytest.fixture(scope="session")
def small_leaf():
    """A simulated recto and verso, just large enough to be registered."""
    from hsbleed.simulation import simulate_leaf

    return simulate_leaf((240, 320), 1, dpi=150)


@pytest.fixture(scope="session")
def contents():
    """Gives the bytes of every file under a folder, hidden ones too, by their relative paths."""

    def read(folder):
        files = (path for path in Path(folder).rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    return read


@pytest.fixture
def coarse_figures(monkeypatch):
    """Figures are saved at a low resolution and without automatic layout, which takes most of their time."""
    monkeypatch.setattr("hsbleed.reporting.style.DPI", 50)
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda *_: None)


@pytest.fixture
def browser_page():
    """A page in headless Chromium. The test fails if a script raises, or asks anything of the network."""
    import shutil

    chromium = shutil.which("chromium") or pytest.skip("chromium is not on the PATH")
    flags = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, faults = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True), []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
        yield page
        browser.close()
    assert not faults
