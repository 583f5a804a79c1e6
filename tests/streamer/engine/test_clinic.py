from tests.clinic.checks import Evening
from tests.clinic.day import Day
from tests.commands import linux_only


@linux_only
def test_a_short_day_breaks_no_promise(model_file, tmp_path):
    with Day(model_file, tmp_path, seed=0, rooms=2) as day:
        first, second = day.rooms
        day.start(first), day.start(second)
        # The worst that can happen does so for certain: both amplifiers go, and one comes back.
        while not day.acquainted():
            day.engine.next("health")
        first.unplug(), second.unplug(), second.plug()
        for room in day.rooms:
            day.engine.session(room.subject, lambda session: session["candidates"] == [second.address])
        day.engine.control("confirm", second.subject)
        day.engine.session(second.subject, lambda session: session["state"] == "running")
        assert day.engine.session(first.subject)["state"] == "no_signal"
        for event in (day.move_folder, day.mark, day.delete_record, day.kill_scorer):
            event(second)
        status = day.live(20)
    evening = Evening(day, status)
    assert evening.whole
    assert evening.complaints() == []
