"""A session gets one patient's signal. Each amplifier here sends its own number, and all are of one make."""

import threading
import time
from contextlib import ExitStack

import pytest

from nodes.errors import BadInput
from nodes.hints import Hints
from nodes.lsl import succession
from nodes.lsl.library import lsl
from nodes.lsl.receiver import attach
from nodes.lsl.roster import Roster
from nodes.messages import Gap, Samples, Stall
from tests.rig import eventually
from tests.streams import PATIENCE, in_thread, listening, outlet, sending, stream_info, unique, with_value


class Ward(ExitStack):
    def __init__(self):
        super().__init__()
        self.name, self.roster = unique(), Roster()
        # These go last: liblsl may crash if an outlet is destroyed just as an inlet connects to it.
        self._amplifiers = self.enter_context(ExitStack())

    def amplifier(self, value):
        """Returns its address, and what unplugs it."""
        senders, plug = [outlet(self.name)], self._amplifiers.enter_context(ExitStack())
        plug.callback(senders.clear)
        plug.enter_context(sending(senders[0], value))
        return f"{self.name}@{senders[0].get_info().uid()[:8]}", plug.close

    def session(self, subject, stream, *past):
        claim = self.roster.enter(subject, stream, *past)
        return claim, self.enter_context(listening(stream, claim))

    def running(self, subject, value):
        address, unplug = self.amplifier(value)
        claim, listener = self.session(subject, address)
        assert listener.until(Samples)[1].data[0, 0] == value
        return claim, listener, unplug


@pytest.fixture
def ward():
    with Ward() as ward:
        yield ward


def goes_on_with(listener):
    listener.until(Gap)
    return listener.until(Samples)[1].data[0, 0]


def test_when_two_are_away_the_operator_says_whose_comes_back(ward):
    (first, hears_first, unplug_first), (second, hears_second, unplug_second) = (
        ward.running("p1", 1),
        ward.running("p2", 2),
    )
    unplug_first(), unplug_second()
    address, _ = ward.amplifier(2)
    assert eventually(lambda: first.question and second.question)
    assert first.question.candidates == (address,)
    while "could be another patient's" not in hears_first.until(Stall)[1].reason:
        pass
    ward.roster.confirm(second, address)
    assert goes_on_with(hears_second) == 2
    with pytest.raises(BadInput, match="in use for 'p2'"):
        ward.roster.confirm(first, address)
    ward.amplifier(1)  # the other is accounted for, so this one needs no asking
    assert goes_on_with(hears_first) == 1


def test_a_look_alike_that_was_only_seen_counts_too(ward):
    ward.enter_context(in_thread(ward.roster.watch))
    claim, _, unplug = ward.running("p1", 1)
    _, unplug_other = ward.amplifier(2)
    assert eventually(lambda: claim.identity["doubles"] == "1")
    unplug_other(), unplug()
    address, _ = ward.amplifier(2)
    assert eventually(lambda: claim.question).candidates == (address,)


def test_one_outlet_under_two_names_serves_one_session(ward):
    claim, _, _ = ward.running("p1", 1)
    for alias in (ward.name, f"{ward.name}@{claim.identity['host']}", f"{ward.name}@amp"):
        with pytest.raises(BadInput, match="in use for 'p1'"):
            attach(alias, Hints(), threading.Event(), ward.roster.enter("p2", alias))


def test_a_new_session_does_not_take_what_a_stalled_one_may_have_lost(ward):
    stalled, listener, unplug = ward.running("p1", 1)
    unplug()
    listener.until(Stall)
    new, hears_new = ward.session("p2", ward.name)
    address, _ = ward.amplifier(2)
    assert eventually(lambda: stalled.question and new.question)
    ward.roster.confirm(new, address)
    assert hears_new.until(Samples)[1].data[0, 0] == 2


def test_a_session_never_goes_on_with_a_device_that_is_shown_to_be_another(ward, logged, monkeypatch):
    monkeypatch.setattr(succession, "OVERLAP", 0)
    name, numbered = ward.name, stream_info(ward.name)
    numbered.desc().append_child("acquisition").append_child_value("serial_number", "7")
    claim, listener, unplug = ward.running("p1", 1)
    neighbour, appeared = outlet(name), time.time()  # the same in every way, but there while ours still sends
    assert eventually(lambda: claim.heard > appeared + 0.1)
    unplug()
    listener.until(Stall)
    logged("was still sending")
    unlike = [{"labels": ("O2", "O1")}, {"rate": 500}, {"unit": "mV"}, {"source_id": "other"}]
    others = [neighbour, lsl().StreamOutlet(numbered), *(outlet(name, **options) for options in unlike)]
    for _ in others[1:]:
        logged("will not go on")
    with pytest.raises(BadInput, match="not like this session's"):
        ward.roster.confirm(claim, f"{name}@{others[2].get_info().uid()}")
    assert not any(other.have_consumers() for other in others)
    assert listener.queue.empty()
    ward.close()


def test_after_a_crash_the_identity_finds_the_same_outlet_among_its_doubles(ward):
    claim, _, _ = ward.running("p1", 1)
    ward.amplifier(2)
    ward.roster = Roster()
    _, listener = ward.session("p1", ward.name, claim.identity, claim.heard)
    assert listener.until(Samples)[1].data[0, 0] == 1


def test_a_device_that_was_long_away_may_be_on_another_head(ward):
    address, unplug = ward.amplifier(1)
    with listening(address) as listener:
        claim = listener.next().claim
        listener.until(Samples)
    unplug()
    later = Roster().enter("p1", ward.name, claim.identity, claim.heard - succession.LONGEST_ABSENCE - 5)
    ward.enter_context(listening(ward.name, later))
    ward.amplifier(2)
    assert "away for over 10 minutes" in eventually(lambda: later.question).text


def test_samples_that_waited_while_we_hung_do_not_prove_that_the_device_is_still_there(ward):
    sender, stop = outlet(ward.name), threading.Event()
    receiver = attach(ward.name, Hints(), stop)
    messages = receiver.messages()
    assert sender.wait_for_consumers(PATIENCE)
    sender.push_sample([1, 1])
    next(messages)
    before = receiver.claim.heard
    sender.push_chunk([[1, 1]] * 25)
    stop.wait(1.5)
    next(messages)
    assert receiver.claim.heard <= before + 0.11


def test_a_look_alike_that_came_while_we_hung_and_ours_still_sent_is_not_taken(ward, logged):
    _, unplug = ward.amplifier(1)
    stop = threading.Event()
    messages = attach(ward.name, Hints(), stop, ward.roster.enter("p1", ward.name)).messages()
    next(messages)
    ward.amplifier(2)
    stop.wait(3)
    unplug()
    with in_thread(lambda _: [each for each in messages if isinstance(each, Samples)]) as taken:
        try:
            logged("was still sending")
        finally:
            stop.set()
        assert all((samples.data == 1).all() for samples in taken.get(timeout=PATIENCE))


def test_a_connection_that_died_unnoticed_is_replaced(ward, monkeypatch):
    monkeypatch.setattr(succession, "_FIRST_SPARE", 0)
    address, _ = ward.amplifier(1)
    _, listener = ward.session("p1", address)
    dead = listener.next()._connection
    listener.until(Samples)
    dead.pull, dead.has_samples = lambda least: time.sleep(0.05) or [], lambda: False
    assert "sends no samples" in listener.until(Stall)[1].reason
    assert goes_on_with(listener) == 1


def test_of_several_that_appear_none_is_taken_unasked(ward):
    address, unplug = ward.amplifier(1)
    with listening(address) as listener:
        claim = listener.next().claim
        listener.until(Samples)
    unplug()
    addresses = {ward.amplifier(value)[0] for value in (2, 3)}
    later, listener = ward.session("p1", ward.name, claim.identity, claim.heard)
    assert set(eventually(lambda: later.question).candidates) == addresses
    assert not any(isinstance(message, Samples) for message in listener.queue.queue)


def test_a_newcomer_is_not_taken_unasked_while_the_old_outlet_is_still_there(ward):
    old = outlet(ward.name)
    ward._amplifiers.callback(lambda: old)  # it stays to the end
    with sending(old, 1):
        claim, listener = ward.session("p1", ward.name)
        listener.until(Samples)
    listener.until(Stall)
    address, _ = ward.amplifier(2)
    assert eventually(lambda: claim.question).candidates == (address,)
    assert not any(isinstance(message, Samples) for message in listener.queue.queue)


def test_a_restart_with_another_scale_where_a_users_profile_reads_it_gives_the_right_microvolts(tmp_path):
    (tmp_path / "own.toml").write_text('unit_at = ["acquisition/uv_per_count"]')
    name, heard = unique(), []
    with listening(name, device=str(tmp_path / "own.toml")) as listener:
        for scale in ("0.25", "0.5"):
            senders = [lsl().StreamOutlet(with_value(stream_info(name, unit=""), "acquisition/uv_per_count", scale))]
            with sending(senders[0], 20):
                heard.append(listener.until(Samples)[1].data[0, 0])
            (tmp_path / "own.toml").unlink(missing_ok=True)  # a session that runs needs it no more
            senders.clear()
            listener.until(Stall)
    assert heard == [5, 10]


def test_a_new_process_does_not_count_a_mitsars_twin_as_a_second_amplifier():
    twin, live = outlet(name := unique()), outlet(name)
    claim = Roster().enter("p", name)
    with sending(live):
        attach(name, Hints(device="mitsar"), threading.Event(), claim).close()
        again = Roster().enter("p", name, claim.identity, time.time())
        roster = again.roster
        assert eventually(lambda: roster.survey(threading.Event()) and roster._seen_together[again.make] == 2)
    assert again.identity["doubles"] == "0"
    del twin
