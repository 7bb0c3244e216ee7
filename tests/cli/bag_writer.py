"""Writes ROS 2 messages into bags with the rosbags library."""

import io
import shutil
import struct

import numpy as np
from cloud_writers import records
from PIL import Image
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_HUMBLE)
START = 1_700_000_000


def make(kind, *values):
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*values)


def nanoseconds(time):
    return START * 10**9 + round(time * 1e9)


def header(time, frame):
    stamp = make("builtin_interfaces/Time", *divmod(nanoseconds(time), 10**9))
    return make("std_msgs/Header", stamp, frame)


def transform(parent, child, time, yaw, at):
    """`yaw` may be a quaternion too."""
    turn = yaw if np.ndim(yaw) else (0, 0, np.sin(yaw / 2), np.cos(yaw / 2))
    rotation = make("geometry_msgs/Quaternion", *turn)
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


def fields_message(time, frame, points, /, **more):
    """Points as float32 x, y, z and perhaps a label. Each of `more` is a field, in its own type."""
    columns = dict(zip(("x", "y", "z", "label"), points.T.astype("f4"), strict=False)) | more
    rows = np.rec.fromarrays(list(columns.values()), names=list(columns))
    kinds = "i1 u1 i2 u2 i4 u4 f4 f8".split()
    fields = [
        make("sensor_msgs/PointField", name, offset, kinds.index(kind.str[1:]) + 1, 1)
        for name, (kind, offset) in rows.dtype.fields.items()
    ]
    shape = 1, len(rows), fields, False, rows.itemsize, rows.nbytes
    data = np.frombuffer(rows.tobytes(), np.uint8)
    return make("sensor_msgs/PointCloud2", header(time, frame), *shape, data, True)


def picture_message(time, frame, pixels, encoding, padding=0):
    rows = np.frombuffer(pixels.tobytes(), np.uint8).reshape(len(pixels), -1)
    rows = np.pad(rows, ((0, 0), (0, padding)))
    shape = *pixels.shape[:2], encoding, pixels.dtype.byteorder == ">", rows.shape[1]
    return make("sensor_msgs/Image", header(time, frame), *shape, rows.ravel())


def packed_message(time, frame, pixels, form="png", kind="png"):
    """As image_transport writes it. It stores a float depth z as a / z + b."""
    before = b""
    if "compressedDepth" in form:
        before = struct.pack("<iff", 0, a := 50_000, b := -1_000)
        if pixels.dtype.kind == "f":
            pixels = np.nan_to_num(a / pixels + b).round().astype("u2")
    Image.fromarray(pixels).save(out := io.BytesIO(), kind)
    data = np.frombuffer(before + out.getvalue(), np.uint8)
    return make("sensor_msgs/CompressedImage", header(time, frame), form, data)


def info_message(frame, size, fx, fy, cx, cy, model="plumb_bob", d=(), binning=0):
    k = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]], float)
    matrices = k.ravel(), np.eye(3).ravel(), np.c_[k, np.zeros(3)].ravel()
    whole = make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    lens = model, np.array(d, float), *matrices, binning, binning, whole
    return make("sensor_msgs/CameraInfo", header(0, frame), *size[::-1], *lens)


def write_bag(folder, messages, compress=None, little_endian=True, storage="MCAP"):
    """A message is a topic, its content and perhaps when it was recorded. Returns the file."""
    shutil.rmtree(folder, ignore_errors=True)
    writer = Writer(folder, version=9, storage_plugin=StoragePlugin[storage])
    if compress:
        writer.set_compression(CompressionMode[compress], CompressionFormat.ZSTD)
    with writer:
        topics = {}
        for i, (topic, message, *recorded) in enumerate(messages):
            kind = message.__msgtype__
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=STORE)
            data = STORE.serialize_cdr(message, kind, little_endian=little_endian)
            writer.write(topics[topic], nanoseconds(recorded[0] if recorded else 5) + i, data)
    return next(folder.glob(f"{folder.name}*"))


# A base that drives from the first pose to the second in a second, with a LiDAR on it.
DRIVE = (0, 0, [-4, 0, 0]), (1, 1, [0, 2, 0])
MOUNT = -0.5, [0.5, 0, 1.5]
STATIC = [("/tf_static", transform("base", "lidar", 0, *MOUNT))]
TF = [("/tf", transform("map", "base", *step)) for step in DRIVE]


def small_camera(depth_topic=None):
    """On the base, in front of a wall that is painted as road is in the semantic-kitti preset."""
    depths, colours = np.full((4, 6), 2, "f4"), np.full((4, 6, 3), [255, 0, 255], "u1")
    return [
        ("/tf_static", transform("base", "eye", 0, [-0.5, 0.5, -0.5, 0.5], [0, 0, 1])),
        ("/camera_info", info_message("eye", (6, 4), 5, 5, 2.5, 1.5, d=[0.1, 0, 0, 0, 0])),
        ("/labels", picture_message(0.5, "eye", colours, "rgb8")),
    ] + [(depth_topic, picture_message(0.45, "eye", depths, "32FC1"))] * bool(depth_topic)
