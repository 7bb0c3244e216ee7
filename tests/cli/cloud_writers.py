"""Writes clouds by the formats' specifications, so that a test can bend each part."""

import struct

import numpy as np

PLY_TYPES = {
    "i1": "char", "u1": "uchar", "i2": "short", "u2": "ushort", "i4": "int", "u4": "uint",
    "i8": "int64", "u8": "uint64", "f4": "float", "f8": "double",
}  # fmt: skip
USUAL = "x:f4 y:f4 z:f4 label:u4"


def corner():
    """Road (40) and a wall (50) as x, y, z, label. Floats and short decimals hold it exactly."""
    steps = np.arange(1, 24) / 8
    road = [(x, y - 1, 0.125, 40) for x in steps for y in steps]
    return np.array(road + [(3.125, y - 1, z, 50) for y in steps for z in steps])


def records(cloud, fields=USUAL, order="<"):
    """The fields x, y and z take those columns, any that ends in ? or is _ is filler, and the
    one that is left takes the labels."""
    pairs = [field.split(":") for field in fields.split()]
    out = np.zeros(len(cloud), [(f"f{i}", order + kind) for i, (_, kind) in enumerate(pairs)])
    for i, (name, _) in enumerate(pairs):
        filler = name.endswith("?") or name == "_"
        out[f"f{i}"] = 7 if filler else cloud[:, {"x": 0, "y": 1, "z": 2}.get(name.lower(), 3)]
    return [name.removesuffix("?") for name, _ in pairs], out


def text_rows(rows, separator=" "):
    flat = (np.concatenate([np.ravel(value).astype(object) for value in row]) for row in rows)
    return "".join(separator.join(map(str, row)) + "\n" for row in flat)


def ply(cloud, form="binary_little_endian", fields=USUAL, before=("", b""), after=("", b"")):
    names, rows = records(cloud, fields, ">" if "big" in form else "<")
    properties = "".join(
        f"property {PLY_TYPES[rows.dtype[i].str[1:]]} {name}\n" for i, name in enumerate(names)
    )
    header = f"ply\nformat {form} 1.0\n{before[0]}element vertex {len(rows)}\n{properties}"
    body = text_rows(rows).encode() if form == "ascii" else rows.tobytes()
    return f"{header}{after[0]}end_header\n".encode() + before[1] + body + after[1]


def pcd(cloud, data="binary", fields=USUAL, height=1, viewpoint="0 0 0 1 0 0 0"):
    names, rows = records(cloud, fields)
    kinds = [rows.dtype[i] for i in range(len(names))]
    header = {
        "VERSION": ["0.7"],
        "FIELDS": names,
        "SIZE": [kind.base.itemsize for kind in kinds],
        "TYPE": [kind.base.kind.upper() for kind in kinds],
        "COUNT": [kind.itemsize // kind.base.itemsize for kind in kinds],
        "WIDTH": [len(rows) // height],
        "HEIGHT": [height],
        "VIEWPOINT": [viewpoint],
        "POINTS": [len(rows)],
        "DATA": [data],
    }
    body = text_rows(rows).encode() if data == "ascii" else rows.tobytes()
    if data == "binary_compressed":
        plain = b"".join(rows[f"f{i}"].tobytes() for i, name in enumerate(names) if name != "_")
        runs = (plain[at : at + 32] for at in range(0, len(plain), 32))
        packed = b"".join(bytes([len(run) - 1]) + run for run in runs)
        body = struct.pack("<II", len(packed), len(plain)) + packed
    lines = (f"{key} {' '.join(map(str, values))}\n" for key, values in header.items())
    return "".join(lines).encode() + body


def csv(cloud, header="x,y,z,label\n", separator=",", fields=USUAL):
    return header + text_rows(records(cloud, fields)[1], separator)


def pose(yaw=0.0, at=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:2, :2] = [[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]]
    matrix[:3, 3] = at
    return matrix


def moved(cloud, matrix):
    return np.c_[cloud[:, :3] @ matrix[:3, :3].T + matrix[:3, 3], cloud[:, 3]]


def seen_from(cloud, matrix):
    return moved(cloud, np.linalg.inv(matrix))


def kitti_line(matrix):
    return " ".join(map(repr, matrix[:3].ravel().tolist())) + "\n"


def tum_line(time, yaw, at):
    return " ".join(map(str, [time, *at, 0, 0, np.sin(yaw / 2), np.cos(yaw / 2)])) + "\n"
