import logging

from psmbench.support import progress
from tests.helpers.suites import wait_for


def test_without_a_terminal_a_long_step_logs_how_far_it_is_and_a_short_one_nothing(caplog, monkeypatch):
    caplog.set_level(logging.INFO, "psmbench")
    with progress.progress("Short", 1) as advance:
        advance(1)
    assert not caplog.messages

    monkeypatch.setattr(progress, "LOG_EVERY_SECONDS", 0.01)
    with progress.progress("Long", 4, lambda: "; now this") as advance:
        wait_for(lambda: any(line.startswith("Long: still going after 0:00:") for line in caplog.messages), 60)
        advance(3)
        wait_for(lambda: any(line.startswith("Long: 75% done after 0:00:") for line in caplog.messages), 60)
    assert caplog.messages[-1].endswith("; now this")
