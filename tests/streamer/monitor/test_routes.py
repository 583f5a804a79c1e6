import asyncio

import aiohttp
import pytest

import streamer
from tests.streamer.monitor.published import health, prediction, session

pytestmark = pytest.mark.xdist_group("monitor")


def test_a_page_that_falls_behind_gets_no_backlog_and_holds_up_no_other(scripted):
    async def next_time(page):
        await page.send_json({})
        return max((card["t"] for card in (await page.receive_json())["cards"] if card["id"] == "paced"), default=None)

    async def visit():
        async with aiohttp.ClientSession(scripted.url) as client:
            async with client.ws_connect("/live") as slow, client.ws_connect("/live") as quick:
                await next_time(slow)
                for t in (1.0, 2.0, 3.0):
                    scripted.health = health(session("paced", t=t))
                    while await next_time(quick) != t:
                        pass
                return await next_time(slow)

    assert asyncio.run(visit()) == 3


def test_a_subscriber_gets_a_repeat_once_and_then_times_out(scripted):
    messages = streamer.subscribe(scripted.broadcast.endpoint, topics=("prediction", "health"), timeout=60)
    only = streamer.subscribe(scripted.broadcast.endpoint, subject="nobody", timeout=0.3)
    next(messages)
    for seq in (0, 0, 1):
        scripted.send(prediction(2.0, subject="twice") | {"seq": seq})
    own = (message["seq"] for message in messages if message.get("subject") == "twice")
    assert [next(own), next(own)] == [0, 1]
    with pytest.raises(TimeoutError):  # health, which goes on, is no message for it
        next(only)
    messages.close()
