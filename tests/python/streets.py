"""Measures merging, alignment and objects on a SemanticKITTI sequence, for tests and benchmarks."""

import numpy as np
from worlds import error_of, in_frame, mapped, moved, transform

import rvsm

ELSEWHERE = transform(103.37, -51.11, 2.33, 31)
CAR, MOVING_CAR, POLE = 10, 252, 80


def clusters(points, side):
    """The points of each group of squares that touch."""
    squares, numbers = np.unique(np.floor(points[:, :2] / side), axis=0, return_inverse=True)
    touch = np.abs(squares[:, None] - squares).max(2) <= 1
    groups = np.arange(len(squares))
    while np.any(groups != (lowest := np.where(touch, groups, len(groups)).min(1))):
        groups = lowest
    return [points[groups[numbers.ravel()] == group] for group in np.unique(groups)]


def share_inside(box, points):
    local = moved(np.linalg.inv(transform(*box.center, np.degrees(box.yaw))), points)
    return np.all(np.abs(local) < box.size / 2 + 0.3, axis=1).mean()


class Street:
    def __init__(self, sequence, scratch):
        self.scans = {
            kind: list(rvsm.read(sequence, labels=kind)) for kind in ("labels", "predictions")
        }
        self.maps = {kind: mapped(scans) for kind, scans in self.scans.items()}
        self.points = np.concatenate([moved(one.pose, one.points) for one in self.scans["labels"]])
        raw = np.concatenate(
            [np.fromfile(path, "u4") for path in sorted(sequence.glob("labels/*"))]
        )
        self.labels, self.instances = raw & 0xFFFF, raw >> 16
        self.first, self.second, self.moved, self.scratch = (
            scratch / f"{i}.rvsm" for i in range(4)
        )
        scans = self.scans["predictions"]
        half = len(scans) // 2
        mapped(scans[:half]).save(self.first)
        mapped(scans[half:]).save(self.second)
        mapped(in_frame(ELSEWHERE, scans[half:])).save(self.moved)

    def file_bytes(self, queries_only):
        return self.maps["predictions"].save(self.scratch, queries_only=queries_only)

    def miou(self, mapper):
        truth = np.full(len(self.labels), -1)
        for index, one in enumerate(mapper.spec.classes):
            truth[np.isin(self.labels, one.labels)] = index
        scored = np.flatnonzero(truth >= 0)[::3]
        truth, found = truth[scored], mapper.query(self.points[scored], "best_class").best_class
        both, either = (
            [op(truth == k, found == k).sum() for k in np.unique(truth)]
            for op in (np.logical_and, np.logical_or)
        )
        return 100 * np.mean(np.divide(both, either))

    def merged(self, with_transform):
        mapper = rvsm.Mapper.open(self.first)
        mapper.merge(*((self.moved, ELSEWHERE) if with_transform else (self.second,)))
        return mapper

    def alignment_error(self, seed):
        """In metres and degrees, from a guess that is 2 m and 10 degrees off."""
        shift, turn = np.random.default_rng(seed).normal(size=(2, 3)) * [[1, 1, 0.3], [1, 0.5, 0.5]]
        off = transform(*2 * shift / np.linalg.norm(shift), *10 * turn / np.linalg.norm(turn))
        report = rvsm.Mapper.open(self.first).merge(self.moved, off @ ELSEWHERE, align=True)
        return error_of(report.map_from_file, ELSEWHERE)

    def things(self, label):
        """The data set numbers its cars, but not its poles."""
        chosen = self.labels == label
        if label == POLE:
            return clusters(self.points[chosen], 0.3) if chosen.any() else []
        return [
            self.points[chosen & (self.instances == i)] for i in np.unique(self.instances[chosen])
        ]

    def object_counts(self, kind, name):
        """Standing things of 200 points that are found, and all; real boxes, and all.

        A box finds a thing if it holds most of its points, and each thing counts for one box.
        """
        standing = self.things({"car": CAR, "pole": POLE}[name])
        unmatched = dict(enumerate(standing + (self.things(MOVING_CAR) if name == "car" else [])))
        large = {i for i, points in enumerate(standing) if len(points) >= 200}
        listed, real = self.maps[kind].objects(name), 0
        for box in listed:
            shares = {i: share_inside(box, points) for i, points in unmatched.items()}
            fitting = [
                i for i, share in shares.items() if share > (0.5 if i < len(standing) else 0)
            ]
            if fitting:
                del unmatched[max(fitting, key=lambda i: shares[i] * len(unmatched[i]))]
                real += 1
        return np.array([len(large - unmatched.keys()), len(large), real, len(listed)])
