"""What the operator's requests do, and when each is answered."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nodes.errors import BadInput
from nodes.hints import Hints
from streamer.engine.supervisor.control import Control, Request
from streamer.engine.supervisor.health import describe, overload
from streamer.engine.supervisor.session import Session, Source, State
from streamer.engine.supervisor.sessions import Sessions
from streamer.engine.wire.orders import Order
from streamer.engine.wire.protocol import Command

OrderFor = Callable[[str, str, Hints], Order]  # makes a session of a stream and a subject
_ANSWER_SECONDS = 5.0  # for a start or a stop to come about, after which the answer says how far it is


class Requests:
    def __init__(self, control: Control, sessions: Sessions) -> None:
        self.control, self.sessions = control, sessions
        self._waiting: dict[int, tuple[Session, Request]] = {}  # by ticket: those that a change will answer or send on

    def take(self, order_for: OrderFor | None) -> None:
        """Takes one request. Whatever is wrong with it touches no session."""
        if received := self.control.receive():
            ticket, request = received
            try:
                self._obey(ticket, request, order_for)
            except BadInput as error:
                self.control.reply(ticket, {"error": str(error)})
            except Exception as error:
                self.control.reply(ticket, {"error": f"The engine cannot take this request: {error}"[:300]})

    def _obey(self, ticket: int, request: Request, order_for: OrderFor | None) -> None:
        if request.action == "start":
            if order_for is None:
                raise BadInput("This engine is replaying files or stopping. Sessions are started in 'streamer run'.")
            if not request.stream:
                raise BadInput("Starting a session needs the name of its stream. Pass --stream NAME.")
            session = self.sessions.start(order_for(request.stream, request.subject, request.hints))
        else:
            session = self._find(request.subject)
        if request.action in ("start", "stop"):
            self._waiting[ticket] = session, request
            hopeless = request.action == "stop" and not all(map(self.sessions.crew.answers, session.lane.members))
            self.control.reply_at_latest(
                ticket, 0 if hopeless else _ANSWER_SECONDS, partial(self._describe, session, request)
            )
            if request.action == "stop":
                self.sessions.stop(session)
        elif not session.open_to_signal:
            raise BadInput(f"The session of '{request.subject}' has ended.")
        elif request.action == "confirm":
            self.sessions.acquirer.send(Command(session.id, "confirm", _chosen(session, request), ticket))
        elif session.state == State.WAITING and not session.record:
            raise BadInput(f"Subject '{request.subject}' has no signal yet. Wait until its stream is found.")
        elif request.action == "mark" and not request.text:
            raise BadInput("A mark needs a text. Pass --text TEXT.")
        else:
            self._waiting[ticket] = session, request
            self.on_change(session)

    def _find(self, subject: str) -> Session:
        by_subject = {session.order.subject: session for session in self.sessions.active.values()}
        if subject not in by_subject:
            raise BadInput(f"Subject '{subject}' has no session. Running now: {', '.join(by_subject) or 'none'}.")
        return by_subject[subject]

    def on_change(self, session: Session) -> None:
        over = session.id not in self.sessions.active
        for ticket, (whose, request) in list(self._waiting.items()):
            if not self.control.awaits(ticket):
                pass  # it has been told that nothing was done, or how far things are
            elif whose is not session:
                continue
            elif request.action == "start" or request.action == "stop":
                if request.action == "stop" and not over:
                    continue
                self.control.reply(ticket, self._describe(session, request))
            elif session.source != Source.ATTACHED:
                continue  # it is carried out once the acquirer is back
            else:
                self.sessions.acquirer.send(Command(session.id, request.action, request.text, ticket))
            del self._waiting[ticket]

    def _describe(self, session: Session, request: Request) -> dict[str, Any]:
        if session.refusal:
            return {"error": session.refusal}
        return describe(session) | ({"overload": overload(self.sessions)} if request.action == "start" else {})


def _chosen(session: Session, request: Request) -> str:
    candidates = describe(session)["candidates"]
    if request.stream or len(candidates) == 1:
        return request.stream or candidates[0]
    if candidates:
        raise BadInput(f"Say which stream is '{request.subject}' with --stream: {' or '.join(candidates)}.")
    raise BadInput(f"The session of '{request.subject}' has no stream in doubt, so there is nothing to confirm.")
