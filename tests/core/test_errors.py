import threading
import warnings

import pytest

from hsbleed.core.errors import InputWarning, collecting_warnings, ignoring_warnings
from hsbleed.core.tiles import in_parallel


def warn(message):
    warnings.warn(message, InputWarning, stacklevel=1)


def test_ignoring_warnings_affects_neither_other_threads_nor_later_calls():
    with warnings.catch_warnings(record=True, action="always") as shown:
        filters = list(warnings.filters)
        with ignoring_warnings():
            warn("ignored")
            (other := threading.Thread(target=warn, args=["other thread"])).start()
            other.join()
        warn("later")
        assert warnings.filters == filters
    assert [str(each.message) for each in shown] == ["other thread", "later"]


def test_warnings_are_collected_from_parallel_work_unless_they_are_ignored(monkeypatch):
    monkeypatch.setenv("HSBLEED_THREADS", "2")
    with collecting_warnings() as outer:
        with pytest.warns(InputWarning), collecting_warnings() as inner:
            list(in_parallel(warn, "ab"))
        with ignoring_warnings():
            list(in_parallel(warn, "cd"))
    assert outer == inner == {"a", "b"}
