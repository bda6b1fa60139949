import sys
import warnings

from hsbleed import InputWarning
from hsbleed.cli import console
from hsbleed.core import progress
from hsbleed.core.progress import tracked


def test_a_short_run_logs_only_its_warnings_and_each_once(capsys):
    with console.reporting_on_stderr():
        for _ in tracked(range(3), "Filling", 3):
            warnings.warn("No units.", InputWarning, stacklevel=1)
    assert capsys.readouterr() == ("", "Warning: No units.\n")


def test_a_long_run_logs_its_progress_and_the_time_left(capsys, monkeypatch):
    clock = [0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    with console.reporting_on_stderr():
        for _ in tracked(range(3), "Filling", 3):
            clock[0] += 60
    assert capsys.readouterr().err.splitlines()[0] == "Filling: 1 of 3, 0:02:00 left"


def test_a_terminal_gets_a_bar_that_makes_room_for_warnings(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "BAR_DELAY", 0)
    with console.reporting_on_stderr():
        for _ in tracked(range(1), "Saving [/a]", 1):
            warnings.warn("No units.", InputWarning, stacklevel=1)
    _, bar, blank, warning, *_ = capsys.readouterr().err.split("\r")
    assert bar.startswith("Saving [/a] [")
    assert (blank, warning) == (" " * len(bar), "Warning: No units.\n")
