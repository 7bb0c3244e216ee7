"""usage: map_files.py SEQUENCE...

The sizes of map files, and how well merging, alignment and objects do.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from streets import Street


def main(*sequences: str) -> None:
    lists = list(product(("car", "pole"), ("labels", "predictions")))
    counts = np.zeros((len(lists), 4), int)
    for sequence in map(Path, sequences):
        with tempfile.TemporaryDirectory() as scratch:
            street = Street(sequence, Path(scratch))
            sizes = [street.file_bytes(queries_only) / 1e6 for queries_only in (False, True)]
            print("= {}: {:.2f} MB, or {:.2f} MB for queries only".format(sequence.name, *sizes))
            maps = street.maps["predictions"], street.merged(False), street.merged(True)
            scores = map(street.miou, maps)
            print("=   mIoU {:.2f} whole, {:.2f} merged, {:.2f} under a transform".format(*scores))
            metres, degrees = np.max([street.alignment_error(seed) for seed in range(6)], axis=0)
            print(f"=   aligned from 6 guesses to within {100 * metres:.1f} cm and {degrees:.2f}°")
            counts += [street.object_counts(kind, name) for name, kind in lists]
    for (name, kind), row in zip(lists, counts, strict=True):
        print("= {}s from {}: {} of {} found, {} of {} real".format(name, kind, *row))


if __name__ == "__main__":
    main(*sys.argv[1:])
