"""How far folds over windows flatter the SODP method: python -m benchmarks.studies.sodp_leak COHORT"""

import numpy as np

from benchmarks.studies.arguments import main
from nodes.hints import Hints
from nodes.messages import Array
from nodes.scorer import inner_folds
from nodes.sodp.training import SodpTrainer
from replay.cohorts import Entry
from streamer.graph.config import load_graph
from streamer.study.jobs import silent
from streamer.study.preparation import prepare
from streamer.study.subjects import gather
from streamer.study.workers import job_map

FOLDS = 10


def window_accuracy(trainer: SodpTrainer, windows: Array, groups: Array, labels: Array) -> float:
    """The share of windows labelled rightly, when the folds and the swarm keep each group's windows together."""
    first = np.unique(groups, return_index=True)[1]
    right = 0
    for _, outside in inner_folds(labels[first], 0, FOLDS):
        test = np.isin(groups, outside)
        arrays = trainer.learn(windows[~test], groups[~test], labels[~test], 0)
        right += (trainer.support(arrays, windows[test]).argmax(axis=1) == labels[test]).sum()
    return right / len(windows)


def study(entries: list[Entry]) -> None:
    with job_map() as run:
        subjects = gather(entries, Hints(), run, silent)
        cohort = prepare(load_graph("sodp"), subjects, run, silent)
        trainer = SodpTrainer(cohort.graph.steps["score"].settings, cohort.signal, cohort.features, run)
    windows = np.concatenate(trainer.windows)
    owners = np.repeat(np.arange(len(trainer.windows)), [len(own) for own in trainer.windows])
    print(f"{len(windows)} windows of {len(cohort.subjects)} subjects, {FOLDS} folds")
    for name, groups in (("subjects", owners), ("windows (LEAKY)", np.arange(len(windows)))):
        print(f"folds over {name:16} {window_accuracy(trainer, windows, groups, cohort.labels[owners]):.1%} of windows")


if __name__ == "__main__":
    main(__doc__, study)
