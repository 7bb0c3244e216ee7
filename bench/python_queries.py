"""usage: python_queries.py SEQUENCE SERVER COUNT

Python's half of python.cc. Prints the seconds of a query in process, and through the server.
"""

import statistics
import sys
import timeit
from functools import partial

import numpy as np

import rvsm


def main(sequence: str, server: str, count: str) -> None:
    mapper, parts = rvsm.Mapper("semantic-kitti"), []
    for batch in rvsm.read(sequence, labels="predictions"):
        mapper.add(batch)
        parts.append(batch.points[::10] @ batch.pose[:3, :3].T + batch.pose[:3, 3])
    mapper.train()
    points = np.concatenate(parts)[: int(count)]
    for one in mapper, rvsm.Client(server, "m"):
        print(
            "=", statistics.median(timeit.repeat(partial(one.query, points), number=1, repeat=21))
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
