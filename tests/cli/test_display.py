import json

import pytest

from polyrhythm.cli.display import Display
from polyrhythm.steps.events import EVENTS_FILE, step


def test_a_step_that_crashes_shows_its_own_cause_and_where_the_log_is(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv(EVENTS_FILE, str(tmp_path / "events"))
    with pytest.raises(MemoryError), step("decompose"):
        raise MemoryError("no room for [bold]x")
    with Display() as display:
        for line in (tmp_path / "events").read_text().splitlines():
            display.show(json.loads(line))
    assert display.finish(1, tmp_path / "run.log") == 1
    shown = capsys.readouterr().err
    assert "decompose failed with MemoryError: no room for [bold]x" in shown
    assert str(tmp_path / "run.log") in shown
