"""Bags as the rosbags library writes them."""

import shutil
import sqlite3
import subprocess
import sys
import unittest

from bag_cases import BagTest
from cloud_writers import corner, kitti_line, pose, seen_from, tum_line
from harness import KITTI, needs

needs("mcap", "rosbags")

import mcap.reader  # noqa: E402
import mcap.writer  # noqa: E402
import rosbags.rosbag1  # noqa: E402
from bag_writer import (  # noqa: E402
    DRIVE,
    MOUNT,
    START,
    STATIC,
    STORE,
    TF,
    cloud_message,
    transform,
)
from rosbags.typesys import Stores, get_types_from_msg, get_typestore  # noqa: E402

ROS_1 = get_typestore(Stores.ROS1_NOETIC)
ROS_1.register(
    get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage")
)
CLOUD = corner() + [0.03, 0.03, 0.03, 0]
SCANS = [
    (0.25, pose(0.25, [-3, 0.5, 0]) @ pose(*MOUNT), 40),
    (0.75, pose(0.75, [-1, 1.5, 0]) @ pose(*MOUNT), 50),
]


def scans(topic="/points", **options):
    return [
        (topic, cloud_message(time, "lidar", seen_from(CLOUD[CLOUD[:, 3] == label], at), **options))
        for time, at, label in SCANS
    ]


class Bags(BagTest):
    def assert_maps_the_corner(self, *flags):
        self.ok("ingest", "bag", *KITTI, *flags)
        self.assert_surface_is(CLOUD[:, :3])
        self.assertEqual(list(self.query([[1, 0, 0.15], [3.15, 0, 2]]).argmax(1)), [8, 12])

    def test_clouds_are_posed_through_tf_at_their_stamps_however_the_bag_is_stored(self):
        self.record(scans() + TF + STATIC)
        self.assert_maps_the_corner()
        self.assertLess(self.query([[2, 0.7, 1.5]], "--field=occupancy")[0], 0.5)
        self.assert_read_before(self.record(STATIC + TF + scans(), compress="STORAGE"))
        self.assert_read_before(self.record(STATIC + TF + scans(order=">"), little_endian=False))
        self.assert_read_before(self.record(scans("/raw", label="ring") + scans() + TF + STATIC))
        self.assert_read_before(
            self.record(scans(label="kind") + TF + STATIC), "--label-field=kind"
        )

    def test_bags_of_the_reference_writer_in_small_checksummed_chunks_or_none(self):
        original = self.record(STATIC + TF + scans())
        self.assert_maps_the_corner()
        kinds = [{"compression": kind} for kind in mcap.writer.CompressionType]
        for options in [*kinds, {"use_chunking": False}]:
            with open(original, "rb") as source, open(self.folder / "copy.mcap", "wb") as copy:
                writer = mcap.writer.Writer(copy, chunk_size=100, **options)
                writer.start("ros2")
                for schema, channel, message in mcap.reader.make_reader(source).iter_messages():
                    kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                    topic = writer.register_channel(channel.topic, "cdr", kind)
                    writer.add_message(topic, message.log_time, message.data, 0)
                writer.finish()
            self.assert_read_before("copy.mcap")

    def test_sqlite_and_each_way_to_compress(self):
        self.record(STATIC + TF + scans(), storage="SQLITE3")
        self.assert_maps_the_corner()
        for storage in ("SQLITE3", "MCAP"):
            for compress in (None, "FILE", "MESSAGE"):
                with self.subTest(storage=storage, compress=compress):
                    file = self.record(STATIC + TF + scans(), storage=storage, compress=compress)
                    for path in (file, "bag", "bag/metadata.yaml"):
                        self.assert_read_before(path)
        self.assert_read_before(file.rename(self.folder / "what? 100%#.db3"))

    def test_a_folder_may_mix_plain_and_compressed_files(self):
        first, second = scans()
        for name, messages, options in (
            ("a_0.db3", STATIC + TF, {"storage": "SQLITE3"}),
            ("a_1.db3.zstd", [first], {"storage": "SQLITE3", "compress": "FILE"}),
            ("a_2.mcap.zstd", [second], {"compress": "FILE"}),
            ("a_2.mcap", [second], {}),
        ):
            self.write(f"mixed/{name}", self.record(messages, **options).read_bytes())
        shutil.rmtree(self.folder / "bag")
        (self.folder / "mixed").rename(self.folder / "bag")
        self.assert_maps_the_corner()
        self.assertIn("2 batches were in the map", self.ok("ingest", "bag"))

    def test_a_killed_recorders_last_messages_are_read_from_its_write_ahead_log(self):
        whole = self.record(STATIC + TF + scans(), storage="SQLITE3").rename(self.folder / "all")
        live = sqlite3.connect(self.record(STATIC + TF + scans()[:1], storage="SQLITE3"))
        self.addCleanup(live.close)
        live.executescript(
            f"PRAGMA journal_mode=WAL; ATTACH '{whole}' AS whole;"
            "INSERT INTO messages SELECT * FROM whole.messages WHERE id = 5;"
        )
        shutil.copytree(self.folder / "bag", self.folder / "killed")
        self.assertIn("in 2 batches", self.ok("ingest", "killed", *KITTI))

    def test_the_advice_for_a_ros_1_bag_leads_to_one_that_is_read(self):
        with rosbags.rosbag1.Writer(self.folder / "old.bag") as writer:
            topics = {}
            for i, (topic, message) in enumerate(STATIC + TF + scans()):
                kind = message.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, kind, typestore=ROS_1)
                data = STORE.cdr_to_ros1(STORE.serialize_cdr(message, kind), kind)
                writer.write(topics[topic], START * 10**9 + i, data)
        advice = self.run_command("ingest", "old.bag", *KITTI).stderr.split("`")[1].split()
        self.assertEqual(advice[0], "rosbags-convert")
        flags = ["bag" if word == "FOLDER" else word for word in advice[1:]]
        subprocess.run(
            [sys.executable, "-m", "rosbags.convert", *flags], cwd=self.folder, check=True
        )
        self.assert_maps_the_corner()

    def test_a_row_step_of_the_whole_cloud(self):
        messages = scans()
        for _, cloud in messages:
            cloud.row_step = len(cloud.data)
        self.record(messages + TF + STATIC)
        self.assert_maps_the_corner()

    def test_clouds_without_labels_are_geometry(self):
        done = self.run_command("ingest", self.record(scans(label="ring") + TF + STATIC), *KITTI)
        self.assertIn('"/points" has no labels', done.stderr)
        self.assert_surface_is(CLOUD[:, :3])
        self.assertEqual(set(self.surface()["class"]), {"unlabelled"})
        self.assert_read_before(self.record(scans() + TF + STATIC), "--label-field=none")

    def test_registered_clouds_are_not_seen_from_their_frames_origin(self):
        fixed = ("/tf_static", transform("map", "camera_init", 0, 0, [0, 0, 0]))
        moving = [("/tf", transform("camera_init", "body", *step)) for step in DRIVE]
        cloud = ("/cloud_registered", cloud_message(0.5, "camera_init", CLOUD + [400, 0, 0, 0]))
        self.ok("ingest", self.record([fixed, *moving, cloud]), *KITTI)
        self.assert_surface_is(CLOUD[:, :3] + [400, 0, 0])
        self.assert_read_before(self.record([*moving, cloud]), "--sensor-frame=none")

    def test_a_pose_file_stands_in_for_tf(self):
        self.record(scans() + STATIC)
        self.assert_refused(self.run_command("ingest", "bag", *KITTI), "give --poses")
        self.write("base.txt", "".join(tum_line(START + t, yaw, at) for t, yaw, at in DRIVE))
        self.assert_maps_the_corner("--poses", "base.txt", "--pose-frame", "base")
        self.ok("delete")
        self.write("lidar.txt", "".join(kitti_line(at) for _, at, _ in SCANS))
        self.assert_maps_the_corner("--poses", "lidar.txt")

    def test_what_is_ambiguous_or_broken_is_refused(self):
        def assert_refused(path, message, *flags):
            self.assert_refused(self.run_command("ingest", path, *KITTI, *flags), message)

        assert_refused(self.record(TF), "no messages of type sensor_msgs/msg/PointCloud2")
        assert_refused(self.record(scans() + TF), 'no poses for the clouds\' frame "lidar"')
        unlabelled = scans("/a", label="ring") + scans("/b", label="ring")
        assert_refused(self.record(unlabelled + TF + STATIC), "--label-field")
        whole = self.record(scans() + TF + STATIC, storage="SQLITE3").read_bytes()
        assert_refused(self.write("cut/a.db3", whole[:-9000]).parent, "a.db3 is damaged, cut short")
        whole = self.record(scans() + TF + STATIC, compress="FILE").read_bytes()
        assert_refused(self.write("cut.mcap.zstd", whole[:-9]), "damaged or cut short")
        sqlite3.connect(self.folder / "other.db").execute("CREATE TABLE a (b)").connection.close()
        assert_refused("other.db", "is not a ROS 2 bag")
        boastful = scans()
        boastful[1][1].height = 2**31
        assert_refused(self.record(boastful + TF + STATIC), "the cloud claims 23 x 2147483648")
        both = self.record(scans("/a") + scans("/b") + TF + STATIC, compress="STORAGE")
        assert_refused(both, 'both "/a" and "/b"; choose one with --topic')
        assert_refused(both, 'no cloud topic "/c"', "--topic=/c")
        assert_refused(both, 'no transforms lead from frame "lidar"', "--topic=a", "--map-frame=x")
        content, zstd = both.read_bytes(), b"\x28\xb5\x2f\xfd"
        assert_refused(self.write("cut.mcap", content[:900]), "the file is truncated")
        assert_refused(
            self.write("hit.mcap", content.replace(zstd, bytes(4))), "the chunk is damaged"
        )
        self.assert_refused(self.run_command("info"), "no map named")


if __name__ == "__main__":
    unittest.main()
