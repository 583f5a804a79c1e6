"""What everyday faults do to a label: python -m benchmarks.studies.faults COHORT... [--config C...] [--only WORD]

Each subject is scored by a model that never saw them (10 folds), as recorded and then with each fault. The counts are
of those who got a label as recorded: the same label, the opposite one, and none.
"""

import logging
import zlib
from collections import Counter
from functools import partial

import numpy as np

from benchmarks.studies.arguments import cohort, parser
from nodes.channels.electrodes import standard
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Samples
from replay.readers import open_recording
from replay.recording import from_array
from streamer.graph.config import load_graph, parse_changes
from streamer.model import Model
from streamer.offline import predict
from streamer.study.jobs import silent
from streamer.study.preparation import prepare
from streamer.study.subjects import gather
from streamer.study.training import fit_nodes, trainer_for
from streamer.study.validation.folds import Design
from streamer.study.workers import job_map
from tests import faults


def faulty(data, rate, names, rng):
    """Yields each fault's name, and a function that gives the data and channels with it."""
    for mains, harmonics in ((50, ()), (60, faults.HARMONICS), (50, faults.HARMONICS)):
        kind = f"{mains} Hz hum{' with harmonics' * bool(harmonics)}"
        if mains < rate / 2:
            yield f"{kind}, on one", lambda m=mains, h=harmonics: (faults.hum_on_one(data, rate, rng, m, h), names)
            yield f"{kind}, on all", lambda m=mains, h=harmonics: (faults.hum_on_all(data, rate, rng, m, h), names)
    one, two, fifth = (rng.choice(len(names), count, replace=False) for count in (1, 2, len(names) // 5))
    later = slice(round(6 * rate), None)
    yield "lost: one is dead", lambda: (faults.spoil(data, one, "flat", rng), names)
    yield "lost: one is noisy", lambda: (faults.spoil(data, one, "noisy", rng), names)
    yield "lost: one is absent", lambda: (np.delete(data, one, axis=1), np.delete(names, one).tolist())
    yield "lost: two come off after 6 s", lambda: (faults.spoil(data, two, "railed", rng, later), names)
    yield "lost: a fifth are NaN", lambda: (faults.spoil(data, fifth, "missing", rng), names)
    strangers = {
        "noise": rng.normal(0, data.std(axis=0).mean(), data.shape),
        "shuffled": rng.permutation(data, axis=1),
        "ten times": 10 * data,
    }
    for kind, strange in strangers.items():
        yield f"stranger: {kind}", lambda x=strange: (x, names)
        yield f"stranger: {kind}, a fifth lost", lambda x=strange: (faults.spoil(x, fifth, "missing", rng), names)
    yield "frequent blinks", lambda: (faults.blinks(data, rate, names, rng), names)


def final(model, data, names, rate):
    try:
        return predict(from_array(data, rate, names), model, chunk=4096)[-1]
    except BadInput:
        return None


def try_fold(prepared, trainer, only, split):
    model = Model(prepared.graph, prepared.classes, fit_nodes(prepared, trainer, split.train, split.seed)[1])
    counts = Counter()
    for subject in (prepared.subjects[k] for k in split.test):
        take = subject.takes[0]
        recording = open_recording(take.source, take.hints, take.selection)
        rate, have = recording.signal.rate, [channel.name for channel in recording.signal.channels]
        names = [name for name in have if any(name in standard(channel).split("-") for channel in model.channels)]
        data = np.concatenate([one.data for one in recording.messages() if isinstance(one, Samples)], dtype=float)
        data = data[:, [have.index(name) for name in names]]
        if not (label := final(model, data, names, rate).label):
            continue
        for name, make in faulty(data, rate, names, np.random.default_rng(zlib.crc32(subject.name.encode()))):
            changed = make()
            if only in name:
                said = final(model, *changed, rate)
                outcome = "same" if said and said.label == label else "opposite" if said and said.label else "none"
                counts.update([(name, outcome), (name, said.status if said else "refused")])
    return counts


def main():
    options = parser(__doc__)
    options.add_argument("--only", default="", help="the faults whose name has this word")
    arguments = options.parse_args()
    logging.disable(logging.WARNING)
    with job_map() as run:
        for text in arguments.cohorts:
            subjects = gather(cohort(text), Hints(), run, silent)
            for config in arguments.config:
                try:
                    prepared = prepare(load_graph(config, parse_changes(arguments.set)), subjects, run, silent)
                except BadInput as error:
                    print(f"\n{text}: {error}")
                    continue
                job = partial(try_fold, prepared, trainer_for(prepared, run, silent), arguments.only)
                counts = sum(run(job, Design(10, 1).splits(prepared.labels)), Counter())
                print(f"\n{text}, {config}: the same label, the opposite, none", flush=True)
                for name in dict.fromkeys(name for name, _ in counts):
                    why = {
                        s: n
                        for (f, s), n in counts.items()
                        if f == name and s not in ("same", "opposite", "none", "ok")
                    }
                    print(f"{name:36}", *(f"{counts[name, k]:4}" for k in ("same", "opposite", "none")), why or "")


if __name__ == "__main__":
    main()
