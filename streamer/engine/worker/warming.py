"""Loads libraries and compiled kernels before the first sample needs them."""

from contextlib import suppress

from nodes.channels.resolve import Declared, resolve
from nodes.hints import Hints
from nodes.messages import Signal
from nodes.node import Sink
from nodes.signal.montage import Montage
from streamer.engine.worker.host import Host
from streamer.graph.chain import Stage

_RATE = 1000.0


def warm_up(host: Host) -> None:
    """Builds, and throws away, this process's nodes as far as their input can be foreseen."""
    plan = host.plan
    for branch, graph in enumerate(plan.graphs):
        montage = graph.find(Montage)
        names = (montage and montage.settings.channels) or ("Cz",)
        signals = {plan.source: Signal(resolve([Declared(name, unit="uV") for name in names], Hints()), _RATE)}
        for name, place in plan.places.items():
            here = place.branch == branch and place.group == host.group and not issubclass(place.step.cls, Sink)
            if here and place.inputs and place.inputs[0][0] in signals:
                # A real fault shows again when a session starts, and is reported then.
                with suppress(Exception, SystemExit):
                    signals[name] = Stage(place.step, signals[place.inputs[0][0]], host.fitted.get(name)).node.output
                    if place.foreign:  # it has had its time to load, and must not hold others up for that long again
                        host.built.add(name)
