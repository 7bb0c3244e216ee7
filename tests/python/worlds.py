"""Scenes for the tests of the Python package."""

import numpy as np
import scenes

import rvsm

CRATE = (6, -1, 0, 7, 1, 1.5, scenes.CAR)
BOX = [[-10, -8, -2], [20, 8, 4]]
PLACES = np.random.default_rng(0).uniform(*BOX, (40_000, 3))
WAYS = PLACES[:60].reshape(20, 3, 3)
NEAR = [[0, -4, -1], [8, 4, 2]]
LOCAL_QUERIES = [
    lambda one: one.query(PLACES, "uncertainty"),
    lambda one: one.grid(NEAR, 0.4, "probabilities"),
    lambda one: one.distances(PLACES, max_distance_m=2, without="road", unknown="free"),
    lambda one: one.distance_grid(NEAR, 0.5, max_distance_m=2),
    lambda one: one.check_trajectories(WAYS, 0.3, max_distance_m=1),
]
OTHER_QUERIES = [
    lambda one: one.costmap(
        BOX, vehicle=rvsm.Vehicle(costs={"road": 9}), start=[0, 0, 0], max_distance_m=2
    ),
    lambda one: one.check_path([[0, 0, 0], [9, 0, 0]], 0.5),
    lambda one: one.cast_rays([0, 0, 1], PLACES[:500], 30),
    lambda one: one.occupied_cells(NEAR, 0.2),
    lambda one: one.surface(NEAR),
    lambda one: one.mesh(NEAR),
    lambda one: one.query(PLACES, "none", last_seen=True),
    lambda one: one.objects()[-1],
]


def pose_at(x, y=0, z=1.5):
    pose = np.eye(4)
    pose[:3, 3] = x, y, z
    return pose


def transform(x, y, z, *degrees):
    """Turns about z, y and x, as far as angles are given, and then moves."""
    pose = pose_at(x, y, z)
    for (i, j), angle in zip([(0, 1), (2, 0), (1, 2)], np.radians(degrees), strict=False):
        turn = np.eye(4)
        turn[[i, i, j, j], [i, j, i, j]] = (
            np.cos(angle),
            -np.sin(angle),
            np.sin(angle),
            np.cos(angle),
        )
        pose = pose @ turn
    return pose


def moved(pose, points):
    return np.asarray(points, float) @ pose[:3, :3].T + pose[:3, 3]


def in_frame(map_from_frame, batches):
    return [one.replace(pose=np.linalg.inv(map_from_frame) @ one.pose) for one in batches]


def error_of(found, true):
    """In metres and degrees."""
    error = found @ np.linalg.inv(true)
    cosine = min(1, (np.trace(error[:3, :3]) - 1) / 2)
    return np.linalg.norm(error[:3, 3]), np.degrees(np.arccos(cosine))


def batch_from(boxes, x, time, y=0, rings=64, steps=720):
    """What a level LiDAR sees from 1.5 m up."""
    seen = scenes.scan(boxes, [x, y, 1.5], scenes.rings(rings, steps))
    seen = seen[np.isfinite(seen[:, 0])]
    return rvsm.Batch(seen[:, :3], seen[:, 3], pose=pose_at(x, y), time=time)


def drive():
    """Along the yard, towards the crate."""
    return [batch_from([*scenes.YARD, CRATE], x, 100 + x / 10) for x in (-8, -4, 0, 2)]


def mapped(batches, **settings):
    mapper = rvsm.Mapper("semantic-kitti", **settings)
    for batch in batches:
        mapper.add(batch)
    return mapper


def filled(address, batches, name="m"):
    client = rvsm.Client(address, name)
    client.create_map("semantic-kitti")
    for batch in batches:
        assert client.add(batch).points.accepted == len(batch)
    client.wait_until_trained()
    return client


def assert_same(ours, theirs):
    """Two results have the same arrays and numbers, apart from how fresh they are."""
    assert vars(ours).keys() == vars(theirs).keys()
    for name, value in vars(ours).items():
        if name.startswith("first_") and value:
            assert_same(value, getattr(theirs, name))
        elif name not in ("freshness", "_spec"):
            np.testing.assert_array_equal(value, getattr(theirs, name), name)


def assert_same_answers(ours, theirs, queries=(*LOCAL_QUERIES, *OTHER_QUERIES)):
    for ask in queries:
        assert_same(ask(ours), ask(theirs))
