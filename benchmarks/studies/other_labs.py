"""Each cohort's model at every other lab: python -m benchmarks.studies.other_labs COHORT... [--config C...]

Where the labs' classes have the same names, the illness is the same, and there is an AUC. With --calibrate N, the
model is also calibrated on N of the other lab's healthy people, and tried on the rest, over seeded draws.
"""

import logging
from dataclasses import replace

import numpy as np
from msgspec import structs

from benchmarks.studies.arguments import cohort, parser
from nodes.classes import control_class
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.signal.mixing import set_up_of
from streamer.graph.config import load_graph, parse_changes
from streamer.study.calibrating import calibrate_model
from streamer.study.jobs import silent
from streamer.study.preparation import read_features
from streamer.study.subjects import gather
from streamer.study.training import train_model
from streamer.study.validation.held_out import predictions
from streamer.study.validation.metrics import auc
from streamer.study.workers import job_map


def outcomes(model, signal, people):
    """(people, 4): whether they are ill, labelled, and labelled ill, and the lead of the illness's score."""
    healthy, rows = model.classes[control_class(model.classes)], []
    for subject, features in people:
        own = structs.replace(signal, source=set_up_of(subject.takes[0].signal))
        *_, final = predictions(model.graph, own, model.fitted, features)
        lead = max(score for name, score in final.scores.items() if name != healthy) - final.scores[healthy]
        rows.append(
            (control_class([subject.label]) is None, bool(final.label), final.label not in (None, healthy), lead)
        )
    return np.array(rows)


def row(found, same_illness):
    ill, labelled, called_ill, lead = found.T
    ill = ill > 0
    text = f"healthy: {labelled[~ill].mean():4.0%} labelled, {called_ill[~ill].mean():4.0%} as ill"
    if same_illness:
        text += f"; ill: {called_ill[ill].mean():4.0%} labelled ill, {(labelled - called_ill)[ill].mean():4.0%} healthy"
        text += f", {np.mean(lead[ill] > 0):4.0%} scored ill"
    return text


def calibrated(model, entries, signal, people, count, draws):
    healthy = [subject.name for subject, _ in people if control_class([subject.label]) is not None]
    label, found = model.classes[control_class(model.classes)], []
    for seed in range(draws):
        chosen = set(np.random.default_rng(seed).permutation(healthy)[: min(count, len(healthy) - 3)])
        local = [replace(entry, label=label) for entry in entries if entry.subject in chosen]
        moved = calibrate_model(model, local, Hints())
        found.append(outcomes(moved, signal, [one for one in people if one[0].name not in chosen]))
    return len(chosen), np.vstack(found)


def main():
    options = parser(__doc__)
    options.add_argument("--calibrate", type=int, metavar="N")
    options.add_argument("--draws", type=int, default=20)
    options.add_argument("--models", type=int, metavar="K", help="train on the first K cohorts alone")
    arguments = options.parse_args()
    logging.disable(logging.WARNING)
    entries = {text: cohort(text) for text in arguments.cohorts}
    with job_map() as run:
        subjects = {text: gather(own, Hints(), run, silent) for text, own in entries.items()}
        for config in arguments.config:
            for home in arguments.cohorts[: arguments.models]:
                # The shortest recordings are over before the default warm-up.
                graph = load_graph(config, {"verdict.warm_up": 4} | parse_changes(arguments.set))
                model = train_model(entries[home], graph, Hints())
                print(f"\n{config}, trained on {home}")
                for away in (text for text in entries if text != home):
                    try:
                        signal, features = read_features(model.graph, subjects[away], run, silent)
                    except BadInput as error:
                        print(f"  {away}: refused. {str(error).rpartition(': ')[2]}")
                        continue
                    people = [one for one in zip(subjects[away], features, strict=True) if one[1]]
                    found, same = outcomes(model, signal, people), {s.label for s, _ in people} == {*model.classes}
                    area = f"; AUC {auc(found[None, :, 3], found[:, 0] > 0).value:.3f}" if same else ""
                    print(f"  {away}\n    as it is:  {row(found, same)}{area}", flush=True)
                    if arguments.calibrate:
                        count, found = calibrated(
                            model, entries[away], signal, people, arguments.calibrate, arguments.draws
                        )
                        print(f"    on {count:2} more: {row(found, same)}", flush=True)


if __name__ == "__main__":
    main()
