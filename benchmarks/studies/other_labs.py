"""Who is out of reference: python -m benchmarks.studies.other_labs COHORT[:LABEL COLUMN]...

All cohorts are read on the channels that they share, at the slowest one's rate. Each in turn is the reference: for its
own subjects (10 folds), for those with a fault (their first 11 s, when a label first could come), and for the others.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from nodes.hints import Hints
from nodes.messages import Note, Samples, Window
from nodes.verdict.fitting import summarise
from nodes.verdict.profile import unpack
from nodes.verdict.reference import Reference
from replay.cohorts import read_cohort
from replay.readers import open_recording
from streamer.graph.chain import Chain
from streamer.graph.config import load_graph
from streamer.graph.pinning import pin

RNG = np.random.default_rng(0)
FAULTS = {
    "white noise": lambda data: RNG.normal(0, data.std(axis=0).mean(), data.shape),
    "shuffled": lambda data: data[:, RNG.permutation(data.shape[1])],
    "ten times": lambda data: 10 * data,
}


def summary(graph, recording, fault=None):
    chain = Chain(graph, recording.signal, until="gate")
    if fault:
        data = np.concatenate([one.data for one in recording.messages() if isinstance(one, Samples)])
        data = data[: round(11.1 * recording.signal.rate)].copy()
        used = [k for k, one in enumerate(recording.signal.channels) if one.name in chain.output.electrodes]
        data[:, used] = fault(data[:, used])
        recording = replace(recording, blocks=lambda: [Samples(data)])
    passed = [one for one in chain.run(recording.messages(4096)) if isinstance(one, Window | Note)]
    return summarise([passed])


def flagged(reference, summaries):
    """A recording of which the gate passed nothing gets no label either."""
    return sum(not one[0] or bool(reference.objection(unpack(one)[0])) for one in summaries)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohorts", nargs="+")
    parser.add_argument("--config", default="mi-kernel")
    arguments, cohorts = parser.parse_args(), {}
    for text in arguments.cohorts:
        path, label = (text, None) if Path(text).exists() else text.rsplit(":", 1)
        cohorts[text] = [open_recording(one.source, Hints(), one.selection) for one in read_cohort(path, label)]
    signals = {f"{name} {k}": one.signal for name, own in cohorts.items() for k, one in enumerate(own)}
    graph = pin(load_graph(arguments.config), signals)
    signal = Chain(graph, next(iter(signals.values())), until="gate").output
    summaries = {name: [summary(graph, one) for one in own] for name, own in cohorts.items()}

    def reference(known):
        return Reference(np.array([one for one in known if one[0]]), signal)

    print(f"{len(signal.electrodes)} electrodes at {signal.rate:g} Hz")
    for name, own in summaries.items():
        counts = dict.fromkeys(["its own", *FAULTS], 0)
        for fold in np.array_split(RNG.permutation(len(own)), 10):
            trained = reference(one for k, one in enumerate(own) if k not in fold)
            counts["its own"] += flagged(trained, [own[k] for k in fold])
            for kind, fault in FAULTS.items():
                counts[kind] += flagged(trained, [summary(graph, cohorts[name][k], fault) for k in fold])
        print(f"\nReference: {name}")
        for kind, count in counts.items():
            print(f"{count:5} of {len(own):<5}{kind}")
        for other in summaries.keys() - {name}:
            print(f"{flagged(reference(own), summaries[other]):5} of {len(summaries[other]):<5}{other}", flush=True)


if __name__ == "__main__":
    main()
