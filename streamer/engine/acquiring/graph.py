"""The nodes that a config places in the acquiring process, for one session."""

from nodes.messages import Message
from streamer.engine.acquiring.errands import Errands
from streamer.engine.wire.child import HUNG_SECONDS
from streamer.engine.wire.protocol import Cause, Data, Failure, Headway
from streamer.engine.worker.host import Host
from streamer.engine.worker.share import Share


class LocalGraph:
    """The source's thread calls our own nodes itself, which saves a hand-over on the path of every sample.

    With a user's node among them, or one that another process feeds, they get a thread, and never delay the recording.
    """

    def __init__(self, host: Host, session: str) -> None:
        self._host, self._share = host, Share(host, session)
        plan, places = host.plan, host.plan.nodes_of(host.group)
        fed = any(plan.places[node].group != host.group for place in places for node, _ in place.inputs)
        self._errands = Errands(f"nodes {session}") if fed or any(place.foreign for place in places) else None
        self._newest = 0.0  # the session time of the last event that was given to that thread

    def push(self, cause: Cause, message: Message) -> None:
        if self._errands:
            self._newest = cause.t
            self._errands.add(self._share.push, cause, self._host.plan.source, message)
        else:
            self._share.push(cause, self._host.plan.source, message)

    def receive(self, data: Data) -> None:
        if self._errands:
            self._errands.add(self._share.receive, data)

    def headway(self) -> Headway:
        reached = self._share.reached()
        return Headway(reached, 0.0, max(0.0, self._newest - reached[self._host.plan.source][0]))

    def abandon_if_stuck(self) -> None:
        share = self._share
        if self._errands and (node := share.stuck(HUNG_SECONDS)):
            self._errands.end()
            self._errands, self._share = Errands(f"nodes {share.session}"), Share(self._host, share.session)
            self._host.pulse.blame()
            self._host.up.send(Failure(share.session, share.epoch, node, "it hung", "hung"))
            self._errands.add(share.close)

    def close(self) -> None:
        self._share.close()
        if self._errands:
            self._errands.end()
