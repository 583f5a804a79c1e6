"""A long clinic's day; see tests/clinic. Exits with 1, and keeps its files, if a promise was broken.

python -m benchmarks.clinic [EVENTS [SEED]]
"""

import logging
import shutil
import sys
import tempfile
from pathlib import Path

import streamer
from nodes.lsl.confine import confine
from replay.simulator import write_cohort
from tests.clinic.checks import Evening
from tests.clinic.day import Day


def main(events="1000", seed="0"):
    confine()
    logging.disable(logging.WARNING)  # reading an incomplete record warns
    folder = Path(tempfile.mkdtemp(prefix="clinic-"))
    streamer.train(write_cohort(folder / "cohort")).save(folder / "model")
    with Day(folder / "model", folder, int(seed)) as day:
        try:
            status = day.live(int(events))
        finally:
            (folder / "events.log").write_text("\n".join(day.diary))
            (folder / "engines.log").write_text("\n".join(engine.log for engine in day.engines))
    evening = Evening(day, status)
    print(f"Simulated; {day.done.total()} events: {', '.join(f'{n} {name}' for name, n in day.done.most_common())}.")
    print(f"{len(evening.whole)} whole records, and {len(evening.incomplete)} announced as incomplete.")
    print(f"{sum('seq' in message for message in day.subscriber.messages)} numbered messages.")
    if complaints := evening.complaints():
        print(*complaints, f"The records and logs are in {folder}", sep="\n")
    else:
        shutil.rmtree(folder)
    return bool(complaints)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
