"""MCAP bags as the rosbags library writes them."""

import unittest

from cloud_writers import corner, kitti_line, pose, seen_from, tum_line
from harness import KITTI, ServedTest, needs

needs("mcap", "rosbags")

import mcap.reader  # noqa: E402
import mcap.writer  # noqa: E402
from bag_writer import (  # noqa: E402
    DRIVE,
    MOUNT,
    START,
    STATIC,
    TF,
    cloud_message,
    transform,
    write_bag,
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


class Bags(ServedTest):
    def record(self, messages, **options):
        return write_bag(self.folder / "bag", messages, **options)

    def assert_maps_the_corner(self, *flags):
        self.ok("ingest", "bag", *KITTI, *flags)
        self.assert_surface_is(CLOUD[:, :3])
        self.assertEqual(list(self.query([[1, 0, 0.15], [3.15, 0, 2]]).argmax(1)), [8, 12])

    def test_clouds_are_posed_through_tf_at_their_stamps_however_the_bag_is_stored(self):
        self.record(scans() + TF + STATIC)
        self.assert_maps_the_corner()
        self.assertLess(self.query([[2, 0.7, 1.5]], "--field=occupancy")[0], 0.5)
        self.assert_read_before(self.record(STATIC + TF + scans(), compress=True))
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

    def test_registered_clouds_are_not_seen_from_their_frames_origin(self):
        fixed = ("/tf_static", transform("map", "camera_init", 0, 0, [0, 0, 0]))
        moving = [("/tf", transform("camera_init", "body", *step)) for step in DRIVE]
        cloud = ("/cloud_registered", cloud_message(0.5, "camera_init", CLOUD + [400, 0, 0, 0]))
        self.ok("ingest", self.record([fixed, *moving, cloud]), *KITTI)
        self.assert_surface_is(CLOUD[:, :3] + [400, 0, 0])
        self.assert_read_before(self.record([*moving, cloud]))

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
        assert_refused(self.record(scans(label="ring") + TF + STATIC), "--label-field")
        assert_refused(self.write("old/a.db3", b"SQLite format 3\0").parent, "convert it to MCAP")
        boastful = scans()
        boastful[1][1].height = 2**31
        assert_refused(self.record(boastful + TF + STATIC), "the cloud claims 23 x 2147483648")
        both = self.record(scans("/a") + scans("/b") + TF + STATIC, compress=True)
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
