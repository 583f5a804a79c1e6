"""How diffusion coordinates relate to MMSE among patients: python -m benchmarks.studies.diffusion_mmse COHORT

The cohort needs an MMSE column, which the model never sees. Controls are left out of the correlations: they all score
about 30, so anything that told them from patients would seem to track severity.
"""

import numpy as np
from scipy.stats import rankdata, zscore

from benchmarks.studies.arguments import main
from nodes.classes import control_class
from nodes.diffusion.embedding import embed
from nodes.diffusion.training import DiffusionTrainer
from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.messages import Array
from replay.cohorts import Entry
from streamer.graph.config import load_graph
from streamer.study.jobs import silent
from streamer.study.preparation import prepare
from streamer.study.subjects import gather
from streamer.study.workers import job_map

SHUFFLES = 9999


def correlations(measures: Array, mmse: Array) -> tuple[Array, Array, Array]:
    """Spearman's ρ of each column, its permutation p, and that p corrected for all columns by their largest |ρ|."""
    x, y = zscore(rankdata(measures, axis=0)), zscore(rankdata(mmse))
    rho = y @ x / len(y)
    chance = np.abs(np.random.default_rng(0).permuted(np.tile(y, (SHUFFLES, 1)), axis=1) @ x / len(y))
    alone, corrected = (1 + (null >= np.abs(rho)).sum(axis=0) for null in (chance, chance.max(axis=1, keepdims=True)))
    return rho, alone / (SHUFFLES + 1), corrected / (SHUFFLES + 1)


def study(entries: list[Entry]) -> None:
    known = sorted({entry.label for entry in entries})
    if (healthy := control_class(known)) is None:
        raise BadInput(f"One of the classes ({', '.join(known)}) must be named like controls.")
    control = known[healthy]
    try:
        mmse = {entry.subject: float(entry.extras["mmse"]) for entry in entries if entry.label != control}
    except (KeyError, ValueError) as error:
        raise BadInput("Give each patient a number in a column named MMSE.") from error
    with job_map() as run:
        cohort = prepare(load_graph("diffusion"), gather(entries, Hints(), run, silent), run, silent)
        trainer = DiffusionTrainer(cohort.graph.steps["score"].settings, cohort.signal, cohort.features, run)
    fit = trainer.fit(np.arange(len(cohort.labels)), cohort.labels, cohort.classes, 0)

    patients = [k for k, subject in enumerate(cohort.subjects) if subject.label != control]
    means = np.array([embed(fit.fitted.arrays, trainer.windows[k]).mean(axis=0) for k in patients])
    electrodes = cohort.graph.steps["scattering"].settings.electrodes
    names = [f"coordinate {n + 1}, by {electrode}" for electrode in electrodes for n in range(means.shape[2])]
    measures = np.c_[means.reshape(len(patients), -1), 1 - fit.held_out[patients, cohort.classes.index(control)]]
    found = correlations(measures, np.array([mmse[cohort.subjects[k].name] for k in patients]))
    print(f"{f'{len(patients)} patients':24} {'rho':>6} {'p':>6} {'corrected':>10}")
    for name, rho, alone, corrected in zip([*names, "held-out disease score"], *found, strict=True):
        print(f"{name:24} {rho:6.2f} {alone:6.3f} {corrected:10.3f}")


if __name__ == "__main__":
    main(__doc__, study)
