"""What the supervisor says, and to whom. Its loop does not run here: each test makes the calls itself."""

from contextlib import closing
from itertools import islice

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

import streamer
from nodes.hints import Hints
from nodes.messages import Mark, Prediction
from nodes.publisher import as_json
from replay.records.state import RecordState, RecordStatus
from streamer.engine.launch import make_plan
from streamer.engine.supervisor import faults
from streamer.engine.supervisor.health import overload
from streamer.engine.supervisor.ledger import Ledger
from streamer.engine.supervisor.loop import Network, Supervisor
from streamer.engine.supervisor.orders import Clinic
from streamer.engine.wire import keys, remote
from streamer.engine.wire import protocol as p
from tests.streams import PATIENCE

CLINIC = Clinic(Hints(), None)
LABELLED = Prediction(12.0, "ok", "ill", {"ill": 1.0}, {"ill": 0.9}, 3, 12.0, False, None, ("O1",), "Unconfirmed.")


@pytest.fixture
def supervisor(model_file):
    with Supervisor(*make_plan([model_file], None, {}, "grouped"), Network("tcp://127.0.0.1:*")) as supervisor:
        yield supervisor


@pytest.fixture
def heard(supervisor):
    supervisor.listener = lambda topic, message: messages.append(message)
    return (messages := [])


def labelled(supervisor, subject):
    session = supervisor.sessions.start(CLINIC.order(subject, subject))
    cause = p.Cause(session.id, session.epoch, 0, LABELLED.t, 0.0, None)
    supervisor.sessions.handle(session, p.Output(session.id, cause, "verdict", "prediction", 0, as_json(LABELLED)))
    return session


def hang(supervisor, session):
    faults.on_failure(supervisor.sessions, session, p.Failure(session.id, session.epoch, "score", "it hung", "hung"))


def test_a_notice_withdraws_the_label_and_keeps_the_caveats_of_the_scores_that_it_repeats(supervisor, heard):
    hang(supervisor, session := labelled(supervisor, "s1"))
    supervisor.sessions.finish(session)
    assert [(each["label"], each["final"]) for each in heard] == [("ill", False), (None, False), (None, True)]
    assert all((each["without"], each["caution"]) == (["O1"], "Unconfirmed.") for each in heard)


@pytest.mark.parametrize("state", [RecordState.WRITING, RecordState.WAITING, RecordState.INCOMPLETE, None])
def test_nobody_is_told_that_recording_goes_on_unless_it_does(supervisor, heard, state):
    session, well = labelled(supervisor, "s1"), state == RecordState.WRITING
    session.status = p.SourceStatus(record=state and RecordStatus(state, "a.eegrec", None if well else "No space"))
    session.lane.overloaded = True
    hang(supervisor, session)
    assert ("still being recorded" in overload(supervisor.sessions)) == well
    assert ("The recording goes on" in heard[-1]["reason"]) == well


@pytest.mark.parametrize(("headway", "waiting"), [(None, 30), (p.Headway({}, 0.0, 2.0), 32)])
def test_a_silent_host_is_behind_by_all_since_its_last_beat_even_if_that_knew_nothing_of_the_session(
    supervisor, monkeypatch, headway, waiting
):
    session, (group,) = labelled(supervisor, "s1"), supervisor.sessions.plan.scoring_groups
    session.report(group, headway)
    session.hear(500, session.t + 30)
    monkeypatch.setattr(p, "BEAT_SECONDS", -1)
    assert session.behind(group) == waiting


@pytest.mark.parametrize("resumed", [False, True])
def test_a_new_file_is_given_the_seq_of_a_topic_that_has_long_been_quiet(supervisor, resumed):
    session = labelled(supervisor, "s1")
    ledger = session.ledger
    (mark,) = ledger.event(1, Mark(1.0, "eyes closed"))
    if resumed:
        ledger = Ledger(session.order, session.plan)
        assert not list(ledger.reconcile([("event", mark.result.payload)], 2))
    for _ in range(1000):
        list(ledger.aside(p.Aside(session.id, "trace", b"{}")))
    assert list(ledger.reconcile([], 2)).count(mark.result) == 1


@pytest.mark.parametrize("early", [True, False])
def test_only_a_checkpoint_that_signal_brought_clears_the_acquirers_deaths(supervisor, early):
    session = labelled(supervisor, "s1")
    acquirer, scorer = members = supervisor.sessions.members(session)
    for member in members:
        member.deaths, member.beat = 5, p.Beat("", member.token, "", 0, True, {}, {}, 0, "")
    cause, barrier = p.Cause(session.id, session.epoch, 0, 0.0, 0.0, None), p.Barrier(1, False, early)
    for node in session.plan.places:
        supervisor.sessions.handle(session, p.Snapshot(session.id, cause, barrier, node, p.NodeState(b"", {})))
    assert (acquirer.deaths, scorer.deaths) == (5 * early, 0)


def test_a_new_sitting_takes_the_last_ones_label_from_late_subscribers(supervisor):
    supervisor.sessions.finish(labelled(supervisor, "s1"))
    labelled(supervisor, "s2")
    supervisor.sessions.start(CLINIC.order("s1", "s1"))
    with closing(streamer.subscribe(supervisor.broadcast.endpoint, timeout=PATIENCE)) as late:
        for _ in ("prediction", "health"):
            supervisor.broadcast.greet()
        assert next(late)["subject"] == "s2"


def test_a_subscriber_drops_what_is_sent_again_for_a_newcomer():
    with zmq.Context() as context, context.socket(zmq.XPUB) as engine:
        engine.linger, port = 0, engine.bind_to_random_port("tcp://127.0.0.1")
        with closing(streamer.subscribe(f"tcp://127.0.0.1:{port}", timeout=PATIENCE)) as messages:
            engine.recv(), engine.recv()
            for session, seq in ((b"a", 0), (b"a", 0), (b"b", 0), (b"a", 1)):
                engine.send_multipart([b"prediction/s/", b'{"session": "%s", "seq": %d}' % (session, seq)])
            assert [(each["session"], each["seq"]) for each in islice(messages, 3)] == [("a", 0), ("b", 0), ("a", 1)]


def gets_in(endpoint, kind, folder, role):
    """Whether the handshake succeeds. With no `role`, it is tried without keys."""
    failed = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        if role:
            keys.as_client(socket, folder, role)
        with socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | failed) as events:
            socket.connect(endpoint)
            assert events.poll(1000 * PATIENCE)
            event = recv_monitor_message(events)["event"]
            socket.disable_monitor()
    return event == zmq.EVENT_HANDSHAKE_SUCCEEDED


def test_under_keys_only_a_client_reads_or_commands(tmp_path, monkeypatch):
    keys.create_keys(tmp_path)
    monkeypatch.setattr(keys, "is_local", lambda endpoint: False)
    network = Network("tcp://127.0.0.1:*", keys=str(tmp_path))
    with Supervisor(*make_plan([], "collect", {}, "grouped"), network) as supervisor:
        for door, kind in ((supervisor.broadcast, zmq.SUB), (supervisor._requests.control, zmq.REQ)):
            admitted = [role for role in ("client", "engine", None) if gets_in(door.endpoint, kind, tmp_path, role)]
            assert admitted == ["client"]


def test_a_clients_key_cannot_make_a_worker_run_anything(tmp_path, monkeypatch):
    keys.create_keys(tmp_path)
    monkeypatch.setattr(remote, "next_port", lambda endpoint: endpoint)
    with zmq.Context() as context:
        inbox, answers = remote.listen(context, "tcp://127.0.0.1:*", str(tmp_path))
        with inbox, answers:
            for door, kind in ((inbox, zmq.PUSH), (answers, zmq.SUB)):
                endpoint = door.last_endpoint.decode()
                admitted = [role for role in ("client", "engine", None) if gets_in(endpoint, kind, tmp_path, role)]
                assert admitted == ["engine"]
