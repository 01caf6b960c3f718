"""The JSON routes beside bare FastAPI ones; latency; memory."""

import itertools
import json
import statistics
import subprocess
import time

import numpy as np

from streaming_core import Detector
from tests.support.processes import Server
from tests.support.streams import Stream

from .rig import noise, report


def one_point_bodies():
    return [f'{{"value":{value},"time":@}}' for value in noise(9973)]


def one(rig):
    rig.fill(1000, 300)
    bodies = one_point_bodies()
    ours, redis, bare = rig.compare(("/v1/streams/s%d/points", bodies), ("/one/s%d/points", bodies))
    result = (
        f"{ours:,.0f} requests/s against {bare:,.0f}: {ours / bare:.2f}×; Redis {1e6 * redis:.0f} µs a point"
    )
    report("one point a request, 32 connections, 1,000 streams", result, "at least 0.5×")


def batch(rig):
    moments = [f"@.{index:03}" for index in range(1000)]
    forms = {
        "values and times": lambda values: f'{{"values":{json.dumps(values)},"times":[{",".join(moments)}]}}',
        "objects": lambda values: (
            "[" + ",".join(f'{{"value":{v},"time":{t}}}' for v, t in zip(values, moments, strict=True)) + "]"
        ),
        # Last, since these get the present time, after which the others would be late.
        "values alone": lambda values: json.dumps({"values": values}),
    }
    rig.fill(200, 300)
    for name, form in forms.items():
        bodies = [form(noise(1000)) for _ in range(101)]
        route = "objects" if name == "objects" else "columns"
        ours, redis, bare = rig.compare(
            ("/v1/streams/s%d/points", bodies, 200), (f"/{route}/s%d/points", bodies)
        )
        result = f"{ours:,.0f} requests/s against {bare:,.0f}: {ours / bare:.2f}×"
        result += f"; Redis {1e3 * redis:.1f} µs a point"
        report(f"1,000 points a request, as {name}", result, "at least 0.35×")


def many(rig):
    rig.fill(10_000, 100)
    bodies = [
        "["
        + ",".join(f'{{"stream":"s{n}","value":{v},"time":@}}' for n, v in enumerate(noise(2000), first))
        + "]"
        for _ in range(40)
        for first in range(0, 10_000, 2000)
    ]
    for body in bodies[:5]:  # streams that were created apart move to common sheets at this first write
        rig.server.http.post("/v1/points", content=body.replace("@", "1000")).raise_for_status()
    ours, redis, bare = rig.compare(("/v1/points", bodies, 1, 4), ("/one/s%d/points", one_point_bodies()))
    result = f"{2000 * ours:,.0f} points/s against {bare:,.0f} requests/s: {2000 * ours / bare:.1f}×"
    result += f"; Redis {1e6 * redis / 2000:.0f} µs a point"
    report("2,000 streams × 1 point a request, 10,000 live, 4 connections", result, "at least 5×")


def latency(rig):
    ours, peer = rig.connect(rig.server), rig.connect(rig.peer)
    for count, changes in ((1, 100), (1000, 30)):
        # `auto` would soon expect such regular steps, and tell none.
        name, settings = f"watched{count}", {"model": "gaussian", "sigma": 5}
        detector = Detector(**settings)
        Stream(rig.server, name).put(**settings)
        subscribers = [
            rig.connect(rig.server).subscribe(f"stream={name}&types=detected") for _ in range(count)
        ]
        last, durable = [], []
        values = np.array(noise(40 * changes)) + np.repeat(np.arange(changes) % 2 * 60, 40)
        for moment, value in enumerate(values.tolist()):
            point = {"value": value, "time": moment}
            detected = sum(event.type == "detected" for event in detector.update(value, moment))
            sent = ours.send(f"/v1/streams/{name}/points", point)
            if detected:
                for subscriber in subscribers * detected:
                    subscriber.message()
                last.append(time.perf_counter() - sent)
            ours.reply()
            if detected:  # the first request wakes the peer, which unlike the service has been idle
                durable.append([peer.round_trip("/durable/s/points", point) for _ in range(3)][-1])
        (median, p99), base = 1000 * np.percentile(last, [50, 99]), 1000 * statistics.median(durable)
        result = f"median {median:.2f} ms, p99 {p99:.2f} ms, of {len(last)} events"
        if count == 1:
            result += f"; one durable write {base:.2f} ms: {median / base:.2f}×"
            report("from the deciding point to its websocket event", result, "at most 3×")
        else:
            report("the same, to the last of 1,000 subscribers", result)


def length(rig):
    sizes = {"short": 10**4, "long": 10**7}
    for name, size in sizes.items():
        stream = Stream(rig.server, name).put(retention=10**7)
        for _ in range(0, size, 10**6):
            stream.write({"values": noise(min(size, 10**6))})
    uncached = rig.run(Server(rig.folder / "uncached", "--redis", rig.redis.url, "--cache-mb", "0"))
    for cache, server in (("warm", rig.server), ("cold", uncached)):
        connection = rig.connect(server)
        trips = [
            [connection.round_trip(f"/v1/streams/{n}/points", {"value": v}) for n in sizes]
            for v in noise(1000)
        ]
        short, long = 1000 * np.median(trips, axis=0)
        result = f"{long:.2f} ms against {short:.2f} ms: {long / short:.2f}×"
        report(f"a request on a stream of 10⁷ points against 10⁴, cache {cache}", result, "at most 1.5×")


def memory(rig):
    def used():
        info = rig.redis.client.info("memory")
        return info["used_memory"] - info["mem_clients_normal"] - info["mem_aof_buffer"]

    def resident():
        return 1024 * int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(rig.server.process.pid)]))

    Stream(rig.server, "first").write({"values": noise(300)})
    before, worker = used(), resident()
    rig.fill(5000, 200)
    report("Redis memory of an idle stream with 200 points", f"{(used() - before) / 5000:,.0f} bytes")
    report("a worker's memory for each cached stream", f"{(resident() - worker) / 5000:,.0f} bytes")
    before = used()
    rig.server.http.post("/v1/points", json=[{"stream": f"idle{n}", "value": 1} for n in range(5000)])
    report("Redis memory of an idle stream with one point", f"{(used() - before) / 5000:,.0f} bytes")
    before = used()
    for number, _ in itertools.product(range(20), range(15)):
        Stream(rig.server, f"full{number}").write({"values": noise(10_000)})
    report(
        "Redis memory of a retained point", f"{(used() - before) / (20 * 100_000):.1f} bytes", "at most 40"
    )
