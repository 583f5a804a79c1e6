"""Plain classifiers on one mean covariance a band, which a method should beat to be worth its trouble."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from nodes.errors import BadInput
from nodes.messages import Array, Signal
from nodes.scorer import Features, Map
from nodes.spd.covariance import Covariance
from streamer.graph.config import load_graph
from streamer.study.jobs import Progress, tracked
from streamer.study.preparation import pin_to, read_features
from streamer.study.sites import matched
from streamer.study.subjects import Subject, encode_labels
from streamer.study.validation.folds import Split
from streamer.study.validation.held_out import Outcome
from streamer.study.validation.networks import network_measures

TANGENT = "tangent space + logistic regression"
_PLAIN = ("LDA", "SVM", "forest")
BASELINES = (TANGENT, *(f"{features} + {name}" for features in ("band power", "network measures") for name in _PLAIN))
_SELECTED = 10  # network measures; the paper reports the best of 1 to 20, which needs the test folds


def score_baselines(
    subjects: Sequence[Subject],
    training: Sequence[Subject],
    classes: tuple[str, ...],
    splits: Sequence[Split],
    run: Map,
    progress: Progress,
) -> dict[str, list[Outcome]]:
    """They see the clean windows of the shipped mi-kernel config. Their settings are fixed, so nothing is chosen."""
    graph = pin_to(load_graph("mi-kernel"), training)
    reader = next(step for step in graph.steps.values() if step.cls.accepts is Covariance)
    signal, features = read_features(graph, subjects, run, progress, into=reader)
    usable = np.array([bool(own) for own in features])
    found = list(tracked(run, progress, "Averaging")(partial(_describe, signal), [own for own in features if own]))
    means, powers, networks = (np.array(part) for part in zip(*found, strict=True))
    job = partial(
        _score_split,
        means,
        powers,
        networks,
        usable,
        encode_labels(subjects, classes),
        [subject.site for subject in subjects],
    )
    folds = list(tracked(run, progress, "Folds")(job, splits))
    return {
        name: sorted((one for fold in folds for one in fold[name]), key=lambda one: (one.repeat, one.subject))
        for name in BASELINES
    }


def _describe(signal: Signal, features: Features) -> tuple[Array, Array, Array]:
    """A subject's Riemannian mean a band, mean log power a band and electrode, and network measures a band."""
    from pyriemann.geometry.mean import mean_riemann

    stack = np.array([one.matrices for recording in features for one in recording if isinstance(one, Covariance)])
    back = np.linalg.pinv(np.array(signal.mixing))
    power = np.einsum("ei,wbij,ej->wbe", back, stack, back, optimize=True)
    means = np.array([mean_riemann(stack[:, band], tol=1e-5, maxiter=200) for band in range(stack.shape[1])])
    covariances = back @ means @ back.T
    sizes = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    networks = [network_measures(links) for links in np.abs(covariances) / sizes[:, None] / sizes[..., None]]
    return means, np.log(power + 1e-30).mean(axis=0).ravel(), np.ravel(networks)


def _score_split(
    means: Array, powers: Array, networks: Array, usable: Array, labels: Array, sites: list[str | None], split: Split
) -> dict[str, list[Outcome]]:
    from pyriemann.tangentspace import TangentSpace

    places = np.cumsum(usable) - 1
    train = split.train[usable[split.train]]
    train = train[matched(labels[train], [sites[index] for index in train], split.seed)]
    counts = np.bincount(labels[train], minlength=labels.max() + 1)
    if counts.min() < 2:
        raise BadInput("Too few subjects have a clean window.")
    tangent = np.hstack([TangentSpace().fit(band[places[train]]).transform(band) for band in means.swapaxes(0, 1)])
    found = {}
    best = np.argsort(-_fisher_scores(networks[places[train]], labels[train]), kind="stable")[:_SELECTED]
    tables = [tangent, *[powers] * len(_PLAIN), *[networks[:, best]] * len(_PLAIN)]
    classifiers = [*_classifiers(split.seed), *_classifiers(split.seed)[1:]]
    for name, table, classifier in zip(BASELINES, tables, classifiers, strict=True):
        classifier.fit(table[places[train]], labels[train])
        scores = getattr(classifier, "decision_function", None) or classifier.predict_proba
        rows = scores(table[places[split.test]])
        rows = np.column_stack((-rows, rows)) if rows.ndim == 1 else rows
        found[name] = [
            Outcome(index, split.repeat, split.fold, int(counts.argmax()), row if usable[index] else None)
            for index, row in zip(split.test.tolist(), rows, strict=True)
        ]
    return found


def _fisher_scores(table: Array, labels: Array) -> Array:
    """Each column's variance between the classes, over that within them."""
    means = np.array([table[labels == label].mean(axis=0) for label in range(labels.max() + 1)])[labels]
    return means.var(axis=0) / ((table - means).var(axis=0) + 1e-30)


def _classifiers(seed: int) -> list[Any]:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    return [
        LogisticRegression(max_iter=2000, class_weight="balanced"),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        make_pipeline(StandardScaler(), SVC(class_weight="balanced")),
        RandomForestClassifier(200, class_weight="balanced", random_state=seed),
    ]
