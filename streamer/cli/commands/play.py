from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from streamer.cli import options


def play(
    file: Annotated[Path, Argument(help="A recording or a session record.", show_default=False)],
    name: Annotated[str, Option("--name", metavar="NAME", help="The stream's name.", show_default=False)],
    speed: Annotated[float, Option("--speed", metavar="X", help="Times real time.")] = 1.0,
    as_device: Annotated[
        str | None, Option("--as-device", metavar="PROFILE", help="Imitate this device, oddities included.")
    ] = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    start: options.Start = None,
    stop: options.Stop = None,
    annotation: options.Annotation = None,
    as_json: options.Json = False,
) -> None:
    """Offer a recording as an LSL stream. It starts when a consumer connects."""
    import signal
    import threading
    from concurrent.futures import ThreadPoolExecutor, wait

    from nodes import system
    from replay import playing
    from replay.readers import open_recording
    from replay.selection import Selection
    from streamer.cli.output import print_json

    options.positive("--speed", speed)
    hints = options.hints(device, rate, channels, unit, reference)
    recording = open_recording(file, hints, Selection(start, stop, annotation))
    halt = threading.Event()
    for number in system.STOP_SIGNALS:
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: halt.set())
    # A handler that sets an event must not interrupt the thread that waits on it, which may hold its lock.
    with ThreadPoolExecutor(1) as pool:
        player = pool.submit(playing.play, recording, name, halt, speed, as_device)
        while not wait([player], 0.2).done:
            pass
    finished = player.result()
    if as_json:
        print_json({"name": name, "seconds": recording.seconds, "finished": finished})
