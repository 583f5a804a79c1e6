"""What all of a worker's sessions share: the plan, the model, and the links to other processes."""

import threading
from typing import Any

import zmq

from nodes.messages import Note
from nodes.node import Fitted
from streamer.engine.wire.links import Link
from streamer.engine.wire.plan import REMOTE, Place, Plan
from streamer.engine.wire.protocol import Address, Barrier, Begin, Ping, Setup
from streamer.engine.wire.remote import outgoing
from streamer.engine.worker.pulse import Pulse


class Host:
    def __init__(self, setup: Setup, context: zmq.Context[Any], up: Link, pulse: Pulse, careful: bool) -> None:
        self.plan = plan = Plan(setup.branches, setup.layout, setup.remote)
        self.group, self.up, self.pulse = setup.group, up, pulse
        self.fitted = {
            name: Fitted(plan.branches[plan.places[name].branch].classes, *parts)
            for name, parts in setup.fitted.items()
        }
        self.suspects = {name for name, place in plan.places.items() if careful or place.foreign}
        self.built: set[str] = set()  # nodes that have been started once, and so have loaded what they need
        self._context, self._keys = context, setup.keys
        self._links: dict[str, Link] = {}
        self._lock = threading.Lock()
        self._routes: dict[tuple[str, type], list[Place]] = {}

    def link(self, address: Address) -> Link:
        with self._lock:
            link, far = self._links.get(address.process), address.process == REMOTE
            if link is None or link.token != address.token:
                if link:
                    link.close()
                socket = outgoing(self._context, zmq.PUSH, address.endpoint, self._keys if far else None)
                link = self._links[address.process] = Link(socket, address.token, far)
            return link

    def route(self, name: str, kind: type) -> list[Place]:
        """The nodes that get a message of `kind` from the node `name`."""
        if (name, kind) not in self._routes:
            ports, consumers = self.plan.places[name].step.cls.emits, self.plan.consumers(name)
            if issubclass(kind, Note | Begin | Barrier):
                places = [place for place, _ in consumers if not place.publishes]
            elif issubclass(kind, tuple(ports.values())):
                places = [place for place, port in consumers if issubclass(kind, ports[port])]
            else:
                raise TypeError(f"it sent a {kind.__name__}, which is not in its 'emits'")
            self._routes[name, kind] = places
        return self._routes[name, kind]

    def ping(self) -> None:
        if link := self._links.get(REMOTE):
            link.send(Ping())

    def close(self) -> None:
        with self._lock:
            for link in self._links.values():
                link.close()
