from rich.console import Console

from streamer.cli.view import overview
from tests.streamer.monitor.published import prediction


def test_a_long_reason_pushes_no_subject_off_a_small_terminal():
    reason = "Check those electrodes. " * 15
    predictions = [
        prediction(9, "out_of_reference", "ann", reason),
        prediction(9, subject="bo", caution="Unconfirmed."),
    ]
    console = Console(width=80)
    with console.capture() as screen:
        console.print(overview(predictions))
    lines = screen.get().splitlines()
    assert [line.split()[0] for line in lines[:4]] == ["Subject", "ann", "bo", "ann:"]
    assert len(lines) < 10 and lines[-1] == "bo: Unconfirmed."
