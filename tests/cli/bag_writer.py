"""Writes ROS 2 messages into MCAP with the rosbags library."""

import shutil

import numpy as np
from cloud_writers import records
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_HUMBLE)
START = 1_700_000_000


def make(kind, *values):
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*values)


def header(time, frame):
    stamp = make("builtin_interfaces/Time", START + int(time), round(time % 1 * 1e9))
    return make("std_msgs/Header", stamp, frame)


def transform(parent, child, time, yaw, at):
    rotation = make("geometry_msgs/Quaternion", 0, 0, np.sin(yaw / 2), np.cos(yaw / 2))
    motion = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *at), rotation)
    stamped = make("geometry_msgs/TransformStamped", header(time, parent), child, motion)
    return make("tf2_msgs/TFMessage", [stamped])


def cloud_message(time, frame, points, label="label", order="<"):
    _, rows = records(points, "x:f4 y:f4 z:f4 _:4u1 label:u2 _:6u1", order)
    layout = ("x", 0, 7), ("y", 4, 7), ("z", 8, 7), (label, 16, 4)
    fields = [make("sensor_msgs/PointField", *field, 1) for field in layout]
    shape = 23, len(rows) // 23, fields, order == ">", 24, 24 * len(rows) // 23
    data = np.frombuffer(rows.tobytes(), np.uint8)
    return make("sensor_msgs/PointCloud2", header(time, frame), *shape, data, True)


def write_bag(folder, messages, compress=False, little_endian=True):
    shutil.rmtree(folder, ignore_errors=True)
    writer = Writer(folder, version=9, storage_plugin=StoragePlugin.MCAP)
    if compress:
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    with writer:
        topics = {}
        for i, (topic, message) in enumerate(messages):
            kind = message.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=STORE)
            data = STORE.serialize_cdr(message, kind, little_endian=little_endian)
            writer.write(topics[topic], (START + 5) * 10**9 + i, data)
    return next(folder.glob("*.mcap"))


# A base that drives from the first pose to the second in a second, with a LiDAR on it.
DRIVE = (0, 0, [-4, 0, 0]), (1, 1, [0, 2, 0])
MOUNT = -0.5, [0.5, 0, 1.5]
STATIC = [("/tf_static", transform("base", "lidar", 0, *MOUNT))]
TF = [("/tf", transform("map", "base", *step)) for step in DRIVE]
