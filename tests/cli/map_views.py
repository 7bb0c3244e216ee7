"""All that a server says of a map, to hold one server's answers to another's."""

import hashlib

import grpc
import numpy as np
from harness import api, call


def connect(address, authority=None):
    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    if authority:
        return grpc.secure_channel(address, grpc.ssl_channel_credentials(authority), options)
    return grpc.insecure_channel(address, options)


def ask(channel, part, method, token=None, timeout=None, **fields):
    """The replies to one request, which is in rvsm/v1/PART.proto."""
    request = getattr(api(part), f"{method}Request")(**fields)
    parse = getattr(api(part), f"{method}Response").FromString
    return map(parse, call(channel, method, request, token=token, timeout=timeout))


def box(low, high):
    return {
        "min": dict(zip("xyz", low, strict=True)),
        "max": dict(zip("xyz", high, strict=True)),
    }


def apply_round(replies, tiles):
    """Reads a watch until it is caught up."""
    for reply in replies:
        for update in reply.tiles:
            for part in ("submap", "occupancy", "surface"):
                if update.HasField(part):
                    key = update.tile.x, update.tile.y, update.tile.z, part
                    tiles[key] = getattr(update, part)
                    if not tiles[key]:
                        del tiles[key]
        if reply.caught_up:
            return tiles
    raise AssertionError("the watch ended")


def view(channel, low, high, name="m", token=None, occupancy=True, released=False):
    """Once the map is trained. Answers are from within the box. A released server has fewer."""

    def replies(part, method, **fields):
        return ask(channel, part, method, token, map=name, **fields)

    def digest(part, method, **fields):
        sent = b"".join(reply.SerializeToString() for reply in replies(part, method, **fields))
        return len(sent), hashlib.sha256(sent).hexdigest()

    list(replies("ingest", "WaitUntilTrained"))
    random = np.random.default_rng(0)
    region, fields = box(low, high), {"detail": 4, "occupancy": occupancy}
    step = (high[0] - low[0]) / 100
    points = random.uniform(low, high, (5000, 3))
    rays = np.c_[points[:300], random.normal(size=(300, 3))]
    path = (np.array([low, high]) + np.mean([low, high], 0)) * [0.5, 0.5, 0]
    tiles = apply_round(replies("watch", "Watch", box=region, occupancy=occupancy), {})
    seen = {
        "info": str(next(replies("maps", "DescribeMap"))),
        "batches": [
            (one.source, one.id, one.time_ns, one.state == one.STATE_RETRACTED, one.points.accepted)
            for reply in replies("revisions", "ListBatches")
            for one in reply.batches
        ],
        "points": digest("query", "QueryPoints", xyz=points.tobytes(), fields=fields),
        "grid": digest("query", "QueryGrid", box=region, resolution_m=2 * step, fields=fields),
        "surface": digest("query", "QuerySurface", box=region, resolution_m=step, fields=fields),
        "costmap": digest("planning", "GetCostmap", box=region, resolution_m=step),
        "path": digest("planning", "CheckPath", waypoints=path.tobytes(), radius_m=0.5),
        "rays": digest("planning", "CastRays", rays=rays.tobytes(), max_range_m=30),
        "tiles": (len(tiles), hashlib.sha256(repr(sorted(tiles.items())).encode()).hexdigest()),
    }
    if released:
        return seen
    options = {"unknown": 2, "without_classes": b"\0"}
    spheres = np.c_[points[:40], np.full(40, 0.3)].tobytes()
    counts = np.full(20, 2, "u4").tobytes()
    surfaces = apply_round(replies("watch", "Watch", box=region, surface_encoding=1), {})
    return seen | {
        "distances": digest("distance", "QueryDistances", xyz=points.tobytes(), options=options),
        "distance grid": digest("distance", "QueryDistanceGrid", box=region, resolution_m=2 * step),
        "clearances": digest(
            "distance", "CheckTrajectories", spheres=spheres, sphere_counts=counts
        ),
        "mesh": digest("query", "QueryMesh", box=region),
        "surfaces": hashlib.sha256(repr(sorted(surfaces.items())).encode()).hexdigest(),
    }


def without_planning(seen):
    """What a view has in common with format 1's, which kept too little to find the ground by."""
    return {part: value for part, value in seen.items() if part not in ("costmap", "path")}
