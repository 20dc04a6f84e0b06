import asyncio

from labmon.config.station import Mqtt
from labmon.service.mqtt_link import new_client


async def test_many_messages_of_any_length_arrive_whole_and_in_order(mosquitto, heard):
    # On either side of each length at which a packet's header grows by a byte.
    sizes = [edge + offset for edge in (128, 16_384, 2_097_152) for offset in range(-30, -15)]
    messages = [("labmon/bench1/sized", "é" + "x" * size) for size in sizes]
    async with new_client(Mqtt(url=mosquitto.url), "sender", None) as client:
        await client.publish_many([*messages, ("labmon/bench1/end", "1")], retain=False)
        await asyncio.to_thread(heard.wait, "end")
    assert heard.on("sized") == [payload for _, payload in messages]
