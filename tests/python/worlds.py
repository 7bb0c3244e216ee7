"""Scenes for the tests of the Python package."""

import numpy as np
import scenes

import rvsm

CRATE = (6, -1, 0, 7, 1, 1.5, scenes.CAR)
BOX = [[-10, -8, -2], [20, 8, 4]]


def pose_at(x, y=0, z=1.5):
    pose = np.eye(4)
    pose[:3, 3] = x, y, z
    return pose


def batch_from(boxes, x, time, y=0, rings=64, steps=720):
    """What a level LiDAR sees from 1.5 m up."""
    seen = scenes.scan(boxes, [x, y, 1.5], scenes.rings(rings, steps))
    seen = seen[np.isfinite(seen[:, 0])]
    return rvsm.Batch(seen[:, :3], seen[:, 3], pose=pose_at(x, y), time=time)


def drive():
    """Along the yard, towards the crate."""
    return [batch_from([*scenes.YARD, CRATE], x, 100 + x / 10) for x in (-8, -4, 0, 2)]


def mapped(batches):
    mapper = rvsm.Mapper("semantic-kitti")
    for batch in batches:
        mapper.add(batch)
    return mapper


def assert_same(ours, theirs):
    """Two results have the same arrays and numbers, apart from how fresh they are."""
    assert vars(ours).keys() == vars(theirs).keys()
    for name, value in vars(ours).items():
        if name.startswith("first_") and value:
            assert_same(value, getattr(theirs, name))
        elif name not in ("freshness", "_spec"):
            np.testing.assert_array_equal(value, getattr(theirs, name), name)
