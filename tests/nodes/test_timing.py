import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from nodes.messages import Gap, Samples
from nodes.timing import GapFinder

RATE = 250


def cut(stamps, chunk=10, rate=RATE):
    """Each gap, as (samples before it, its length). Checks on the way that every sample comes out, in order."""
    finder, data, out = GapFinder(rate), np.arange(len(stamps), dtype=float)[:, None], []
    for first in range(0, len(stamps), chunk):
        out += finder.push(data[first : first + chunk], stamps[first : first + chunk])
    out += finder.flush()
    passed = [message for message in out if isinstance(message, Samples)]
    np.testing.assert_array_equal(np.concatenate([message.data for message in passed]), data)
    np.testing.assert_array_equal(np.concatenate([message.stamps for message in passed]), stamps)
    gaps, count, lost = [], 0, 0.0
    for message in out:
        if isinstance(message, Gap):
            assert message.start == pytest.approx(count / rate + lost)
            gaps.append((count, message.end - message.start))
            lost += message.end - message.start
        else:
            count += len(message.data)
    return gaps


def exact(seconds=20, rate=RATE, origin=5000.0):
    return origin + np.arange(round(seconds * rate)) / rate


def stamped_when_sent(ready, chunk, rng, late=0.004, hiccups=(), rate=RATE):
    """liblsl stamps a chunk's last sample with the time of the push, and counts back at the nominal rate."""
    sent = ready[chunk - 1 :: chunk] + rng.uniform(0, late, len(ready) // chunk)
    for index, seconds in hiccups:
        sent[index // chunk] += seconds
    sent = np.maximum.accumulate(sent)  # the chunks that fell due meanwhile follow in a burst
    return (sent[:, None] - np.arange(chunk)[::-1] / rate).ravel()


@pytest.mark.parametrize("origin", [0.0, 5000.0, 1.7e9])
@pytest.mark.parametrize("lost", [1, 2, 12, 250, 5000])
def test_exact_timestamps_on_any_clock_reveal_even_one_lost_sample(origin, lost):
    stamps = np.delete(exact(40, origin=origin), np.arange(1000, 1000 + lost))
    assert cut(stamps) == [(1000, pytest.approx(lost / RATE, abs=1e-5))]


@given(st.dictionaries(st.integers(70, 2900), st.integers(1, 400), max_size=3), st.integers(1, 700))
def test_every_loss_is_found_where_it_was(losses, chunk):
    stamps = exact(12)
    for index, lost in losses.items():
        stamps[index:] += lost / RATE
    assert cut(stamps, chunk) == [(index, pytest.approx(losses[index] / RATE)) for index in sorted(losses)]


@example(seed=0, chunk=1, late=1e-5, speed=0.99, hiccups=[(1, 1.0), (2, 2.0)])
@example(seed=0, chunk=1, late=1e-5, speed=0.99, hiccups=[(1, 1.0), (184, 1.0)])
@example(seed=0, chunk=1, late=1e-5, speed=0.99, hiccups=[(1, 2.0), (379, 3.0)])
@example(seed=0, chunk=250, late=0.002, speed=1, hiccups=[(250, 0.2), (2000, 2.5)])
@given(
    seed=st.integers(0, 1000),
    chunk=st.sampled_from([1, 5, 12, 40]),
    late=st.sampled_from([1e-5, 0.002, 0.05]),
    speed=st.sampled_from([0.99, 1, 1.01, 2, 10, 1000]),
    hiccups=st.lists(st.tuples(st.integers(0, 3000), st.floats(0.1, 3)), max_size=3),
)
def test_a_sender_that_hiccups_or_runs_fast_has_no_gaps(seed, chunk, late, speed, hiccups):
    ready = exact(24 / speed, RATE * speed)
    assert cut(stamped_when_sent(ready, chunk, np.random.default_rng(seed), late, hiccups)) == []


@given(st.integers(0, 1000), st.sampled_from([1, 5, 12, 40]), st.floats(0.15, 100))
def test_a_loss_is_found_under_jitter(seed, chunk, seconds):
    ready = exact()
    ready[1200:] += seconds
    stamps = stamped_when_sent(ready, chunk, np.random.default_rng(seed), late=0.03)
    assert cut(stamps) == [(1200, pytest.approx(seconds, abs=0.03))]


odd_steps = st.sampled_from([0.004, 0.008, 0.03, 0.2, 2.0, -0.016, -5.0, 100.0, -100.0, 1.7e9, np.nan, np.inf])


@given(
    st.lists(st.tuples(st.integers(0, 2999), odd_steps, st.booleans()), max_size=12), st.booleans(), st.integers(1, 99)
)
def test_chunking_changes_nothing(faults, jittery, chunk):
    stamps = stamped_when_sent(exact(12), 5, np.random.default_rng(0)) if jittery else exact(12)
    for index, step, lasting in faults:
        stamps[index : None if lasting and np.isfinite(step) else index + 3] += step
    assert cut(stamps, chunk) == cut(stamps, len(stamps))


def test_timestamps_that_repeat_step_back_stray_or_are_missing_are_no_gaps():
    bursts = np.repeat(exact()[124::125], 125)  # a dongle that delivers twice a second, stamped on arrival
    strays, missing, corrected = exact(), exact(), exact()
    strays[[700, 1500, 2500]] += [1000, -1000, -3]
    missing[:30] = missing[900:1400] = np.nan
    corrected[2000:] -= 2
    for stamps in (bursts, strays, missing, corrected, np.zeros(2000), np.full(2000, np.nan)):
        assert cut(stamps) == []


@pytest.mark.parametrize("jump", [-4000, 1.7e9])
def test_a_clock_that_is_set_anew_breaks_the_signal_but_adds_no_time(jump):
    stamps = exact()
    stamps[1000:] += jump
    stamps[1600:] += 2
    assert cut(stamps) == [(1000, 0), (1600, pytest.approx(2))]


@pytest.mark.parametrize("true_rate", [100, 110, 180])
@pytest.mark.parametrize("chunk", [1, 5, 11, 32])
def test_a_sender_slower_than_it_claims_has_a_wrong_rate_rather_than_gaps(true_rate, chunk):
    for late in (0, 0.003):
        stamps = stamped_when_sent(exact(30, true_rate), chunk, np.random.default_rng(0), late, rate=200)
        assert cut(stamps, rate=200) == []


def test_a_late_chunk_that_is_longer_than_the_hold_is_no_gap():
    assert cut(stamped_when_sent(exact(30), 750, np.random.default_rng(0), hiccups=[(3000, 0.3)])) == []


def test_samples_wait_only_while_a_step_is_in_doubt():
    stamps = stamped_when_sent(exact(), 10, np.random.default_rng(0), hiccups=[(2000, 0.3)])
    finder = GapFinder(RATE)
    waited = [first for first in range(0, 5000, 10) if not finder.push(np.zeros((10, 1)), stamps[first : first + 10])]
    assert waited == list(range(2000, 2060, 10))  # the burst itself, which arrives all at once


def test_memory_is_bounded_and_an_interruption_forgets_the_clock():
    finder = GapFinder(RATE)
    for stamps in exact(600).reshape(-1, 50):
        finder.push(np.zeros((50, 1)), stamps)
    assert len(finder.times) < 10 * RATE
    assert finder.interrupt(3, "away") == [Gap(600, 603, "away")]
    assert [type(message) for message in finder.push(np.zeros((250, 1)), exact(1, origin=9))] == [Samples]
    assert finder.clock.t == 604
