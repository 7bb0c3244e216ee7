"""Scans that show what a wrong clock does: a sensor sees a wall, or a crate in front of it."""

import numpy as np
from map_views import ask

CRATE = (6.05, 0.05, 1.75)
EPOCH_NS = 1_700_000_000 * 10**9
YEAR_NS = 365 * 86400 * 10**9


def facing(distance_m):
    """Returns from a plane across the x axis, on the same rays whatever its distance."""
    y, z = np.mgrid[-0.2:0.2:0.004, -0.1:0.1:0.004].reshape(2, -1)
    return np.c_[np.ones(len(y)), y, z] * distance_m


def send(server, source, number, time_ns, distance_m):
    """Returns the acknowledgement."""
    xyz = facing(distance_m).astype("f4")
    points = {"map_from_sensor": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 1.7], "xyz": xyz.tobytes()}
    batch = {"source": source, "id": number, "time_ns": time_ns, "sensor_points": points}
    batch["labels"] = [50] * len(xyz)
    (reply,) = ask(server.channel(), "ingest", "Ingest", map="m", batch=batch)
    assert not reply.HasField("refusal"), reply
    return reply


def see_wall(server, time_ns, source="one"):
    return [send(server, source, i, time_ns + i * 10**8, 9.05) for i in range(6)]


def see_crate(server, time_ns, source="two"):
    return send(server, source, 0, time_ns, CRATE[0])


def crate_is_there(server):
    fields = {"detail": 1, "occupancy": True}
    xyz = np.array(CRATE).tobytes()
    replies = ask(server.channel(), "query", "QueryPoints", map="m", xyz=xyz, fields=fields)
    return list(next(replies).answers.occupancy) == [2]
