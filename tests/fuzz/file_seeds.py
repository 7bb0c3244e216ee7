"""Writes valid files for the fuzzers to start from, into a folder for each kind."""

import io
import sqlite3
import tempfile
from pathlib import Path

import numpy as np
from bag_writer import (
    STATIC,
    TF,
    cloud_message,
    fields_message,
    packed_message,
    small_camera,
    write_bag,
)
from cloud_writers import corner, csv, kitti_line, pcd, ply, pose, tum_line
from PIL import Image

CLOUD = corner()[::46]
FEW = CLOUD[::6]
MIXED = "x:f8 y:f4 _:3u1 z:i2 class:u1"


def saved(save):
    save(out := io.BytesIO())
    return out.getvalue()


def bag(messages, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = write_bag(Path(folder, "bag"), STATIC + TF + messages, **options)
        if path.suffix == ".db3":  # Small enough to be fuzzed whole.
            unread = "".join(f"DROP TABLE {name};" for name in ("metadata", "message_definitions"))
            sqlite3.connect(path).executescript(unread + "PRAGMA page_size=512; VACUUM").close()
        return path.read_bytes()


PLAIN = [("/points", cloud_message(0.5, "lidar", CLOUD))]
TIMES = np.linspace(0, 0.1, len(CLOUD), dtype="f4")
SWEEP = [("/points", fields_message(0.5, "base", CLOUD, time=TIMES, confidence=TIMES))]
DEPTHS = np.full((4, 6), 2, "f4")
SCANS = [
    PLAIN,
    SWEEP,
    small_camera("/depth"),
    [*small_camera(), ("/depth", packed_message(0.5, "eye", DEPTHS, "32FC1; compressedDepth"))],
    [*small_camera(), ("/points", fields_message(0.5, "lidar", CLOUD[:, :3], time=TIMES))],
]
NAMED = np.zeros(3, [("xyz", "f2", 3), ("note", "U2"), ("label", ">i2")])


face = "element face 1\nproperty list uchar int v\n", b"\x01\x31\x20\x31\n"
listed = ply(FEW, "ascii").replace(
    b"property uint label", b"property list uchar int v\nproperty uint label"
)
picture = Image.fromarray(np.eye(5, dtype="u1"))
SEEDS = {
    "ply": [
        *(ply(FEW, form, before=face) for form in ("ascii", "binary_big_endian")),
        listed.replace(b" 40\n", b" 1 7 40\n").replace(b" 50\n", b" 0 50\n"),
        listed.split(b"end_header")[0].replace(b"ascii", b"binary_little_endian")
        + b"end_header\n"
        + bytes(68),
    ],
    "pcd": [
        pcd(FEW, data, MIXED, 2, "4 2 3 0 1 0 0")
        for data in ("ascii", "binary", "binary_compressed")
    ],
    "csv": [
        csv(FEW, "", " ").encode(),
        csv(FEW, 'Title\n# note\n"X";Y;Z;Class\r\n', ";").replace(".", ",").encode("utf-16"),
        csv(FEW, "//x,y,z,label\n").replace("40", '"road"').encode("utf-8-sig"),
    ],
    "npy": [
        saved(lambda out, a=a: np.save(out, a)) for a in (FEW, np.asfortranarray(FEW, ">f4"), NAMED)
    ],
    "mcap": [
        *map(bag, SCANS),
        *(bag(PLAIN, compress=way) for way in ("STORAGE", "FILE", "MESSAGE")),
    ],
    "db3": [bag(PLAIN, storage="SQLITE3", compress=way) for way in (None, "FILE", "MESSAGE")],
    "yaml": [
        b"labels:\n  0: unlabeled\n  4: a\n  5: b\ncolor_map: {4: [1, 2, 3]}\n"
        b"learning_map: {4: 1, 5: 1}\nlearning_map_inv: {1: 5}\nlearning_ignore: {1: False}\n",
        b"invalid_labels: [0]\nlabel_names:\n  - {label: 0, name: a}\n  - {label: 1, name: b}\n",
    ],
    "png": [
        saved(lambda out, m=m: picture.convert(m).save(out, "png")) for m in ("L", "P", "I", "RGB")
    ],
    "classes": [
        b"id,name,colour\n40 60,road,#ff00ff\n10,car,\n0,ignore\n",
        'Classes\r\nName;ID;R;G;B\r\n"a;b";1;2;3;4\r\n'.encode("utf-16"),
    ],
    "corrections": [
        b"7 " + kitti_line(pose(1)).encode(),
        b"source,id,r11,r12,r13,x,r21,r22,r23,y,r31,r32,r33,z\na,7,1,0,0,0,0,1,0,0,0,0,1,0\n",
    ],
    "backup": [(Path(__file__).parents[1] / "fixtures/format-1/store.backup").read_bytes()],
    "poses": [
        (tum_line(1.5, 0, [1, 2, 3]) + tum_line(2, 1, [0, 0, 0])).encode(),
        kitti_line(pose(1)).encode(),
        b"Tr: " + kitti_line(pose()).encode(),
        b"#timestamp [ns], p_RS_R_x [m], y, z, q_RS_w [], qx, qy, qz\n5,1,2,3,1,0,0,0\n",
        b"500 0 320\n0 500 240\n0 0 1\n",
    ],
}
for kind, seeds in SEEDS.items():
    Path(kind).mkdir(exist_ok=True)
    for i, seed in enumerate(seeds):
        Path(kind, f"seed-{i}").write_bytes(seed)
