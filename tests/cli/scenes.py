"""Sensors among boxes, which are x0, y0, z0, x1, y1, z1 and a label."""

import numpy as np

ROAD, BUILDING, POLE, CAR = 40, 50, 80, 10  # Labels of the semantic-kitti preset.
YARD = [
    (-15, -8, -1, 25, 8, 0.05, ROAD),
    (-15.3, -8, 0, -15.1, 8, 6, BUILDING),
    (25.1, -8, 0, 25.3, 8, 6, BUILDING),
    (-15, -8.3, 0, 25, -8.1, 6, BUILDING),
    (-15, 8.1, 0, 25, 8.3, 6, BUILDING),
]


def rings(count=32, steps=360):
    """A spinning LiDAR's directions, in the order in which it fires them."""
    up, around = np.meshgrid(
        np.radians(np.linspace(-25, 10, count)), np.arange(steps) * 2 * np.pi / steps
    )
    parts = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
    return np.stack(parts, -1).reshape(-1, 3)


def cast(boxes, origins, directions):
    """How many times its direction each ray goes, and the label it hits. NaN and 0 for none."""
    best, labels = np.full(len(directions), np.inf), np.zeros(len(directions))
    inverse = 1 / np.where(directions == 0, 1e-12, directions)
    for box in np.array(boxes):
        a, b = (box[:3] - origins) * inverse, (box[3:6] - origins) * inverse
        near, far = np.minimum(a, b).max(1), np.maximum(a, b).min(1)
        hit = (near <= far) & (near > 0) & (near < best)
        best[hit], labels[hit] = near[hit], box[6]
    return np.where(np.isinf(best), np.nan, best), labels


def scan(boxes, origins, directions=None):
    """x, y, z from a level sensor, and the label. It may have a position for each direction."""
    directions = rings() if directions is None else directions
    lengths, labels = cast(boxes, np.array(origins), directions)
    return np.c_[directions * lengths[:, None], labels]
