"""Depth pictures in bags, and clouds that get their labels from pictures."""

import unittest

import numpy as np
from bag_cases import BagTest
from bag_writer import fields_message, info_message, packed_message, picture_message, transform
from scenes import BUILDING, CAR, ROAD, YARD, cast, rings, scan

FORWARD, BACKWARD = (
    [-0.5, 0.5, -0.5, 0.5],
    [-0.5, -0.5, 0.5, 0.5],
)  # Optical frames, as quaternions.
WORLD = [*YARD, (4.1, -1, 0, 5, 1, 1.5, CAR)]
SIZE, LENS = (160, 120), (100, 100, 79.5, 59.5)
COLOURS = {0: (0, 0, 0), ROAD: (255, 0, 255), BUILDING: (255, 200, 0), CAR: (100, 150, 245)}
PLACES = [(4.1, 0.1, 1), (3.3, 1.5, 0.05), (12, 8.1, 2)]


def look(at, forward=1):
    """Depths and labels from a level camera that looks along x, or against it."""
    v, u = np.mgrid[: SIZE[1], : SIZE[0]].reshape(2, -1)
    rays = np.c_[np.full(len(u), forward), forward * (LENS[2] - u) / 100, (LENS[3] - v) / 100]
    depths, labels = cast(WORLD, np.array(at), rays)
    return depths.reshape(SIZE[::-1]).astype("f4"), labels.reshape(SIZE[::-1]).astype("u1")


def robot(speed=0, **mounts):
    moves = [("/tf", transform("map", "base", t, 0, [speed * t, 0, 0])) for t in (-1, 1)]
    return moves + [("/tf_static", transform("base", name, 0, *at)) for name, at in mounts.items()]


DEPTHS, LABELS = look([0, 0, 1.2])
MILLIMETRES = np.nan_to_num(1000 * DEPTHS).round().astype("u2")
PAINTED = np.array([COLOURS.get(label, (0, 0, 0)) for label in range(256)], "u1")[LABELS]
CAMERA = robot(optical=(FORWARD, [0, 0, 1.2]))
INFO = ("/camera/depth/camera_info", info_message("optical", SIZE, *LENS))
DEPTH = ("/camera/depth/image_raw", picture_message(0, "optical", MILLIMETRES, "16UC1"))
LABEL = ("/segmentation/image", picture_message(0.02, "optical", LABELS, "mono8"))


class DepthPictures(BagTest):
    def assert_maps_the_yard(self, messages, *flags, **options):
        said = self.warnings(messages, *flags, **options)
        self.assertEqual(self.answers("class", *PLACES), ["car", "road", "building"])
        states = self.answers("state", PLACES[0], (3, 0, 1), (4.5, 0, 1))
        self.assertEqual(states, ["occupied", "free", "unknown"])
        return said

    def test_each_form_of_depths(self):
        for topic, depths in (
            DEPTH,
            ("/depth", picture_message(0, "optical", MILLIMETRES.astype(">u2"), "mono16", 6)),
            ("/depth", picture_message(0, "optical", DEPTHS, "32FC1")),
            ("/depth/compressed", packed_message(0, "optical", MILLIMETRES)),
            (
                "/d/compressedDepth",
                packed_message(0, "optical", MILLIMETRES, "16UC1; compressedDepth"),
            ),
            (
                "/d/compressedDepth",
                packed_message(0, "optical", DEPTHS, "32FC1; compressedDepth png"),
            ),
        ):
            with self.subTest(topic):
                said = self.assert_maps_the_yard([*CAMERA, INFO, (topic, depths), LABEL])
                self.assertEqual(said, "")

    def test_each_form_of_labels_beside_other_pictures(self):
        others = [
            ("/camera/infra1/image_rect_raw", picture_message(0, "optical", MILLIMETRES, "16UC1")),
            ("/camera/color/image_raw", picture_message(0, "optical", PAINTED // 2, "rgb8")),
        ]
        self.assert_maps_the_yard([*CAMERA, INFO, DEPTH, LABEL, *others])
        for labels in (
            picture_message(0, "optical", LABELS.astype("i4"), "32SC1"),
            picture_message(0, "", LABELS.repeat(2, 0).repeat(2, 1).astype("u2"), "16UC1"),
            picture_message(0, "optical", PAINTED, "rgb8"),
            picture_message(0, "optical", np.dstack([PAINTED[..., ::-1], LABELS]), "bgra8"),
            packed_message(0, "optical", LABELS, "mono8; png compressed "),
            packed_message(0, "optical", PAINTED, "rgb8; png compressed bgr8"),
        ):
            self.assert_read_before(
                self.record([*CAMERA, INFO, DEPTH, ("/labels", labels), *others])
            )
        named = self.record([*CAMERA, INFO, DEPTH, ("/net/out", LABEL[1])])
        self.assert_read_before(named, "--label-topic=/net/out")
        self.assertIn("--label-topic with one of", self.run_command("ingest", named).stderr)

    def test_a_table_may_give_a_class_many_colours(self):
        rows = [
            f"{name},{r},{g},{b},255,{i}"
            for i, (name, (r, g, b)) in enumerate(
                [("road", COLOURS[ROAD]), ("building", COLOURS[BUILDING]), ("car", (1, 2, 3))]
            )
        ]
        self.write(
            "k.csv", "\n".join(["name,red,green,blue,alpha,id", *rows, "Van_2,100,150,245,255,2"])
        )
        labels = ("/seg_cam/image", picture_message(0, "optical", PAINTED, "rgb8"))
        self.assert_maps_the_yard(
            [*CAMERA, INFO, DEPTH, labels], classes=("--classes=k.csv", "--wait")
        )
        said = self.warnings([*CAMERA, INFO, DEPTH, labels], classes=["--classes=nyu13"])
        self.assertIn("#ffc800, which is not in the class table", said)

    def test_labels_from_another_camera_and_another_moment(self):
        mounts = robot(5, optical=(FORWARD, [0, 0, 1.2]), rgb_optical=(FORWARD, [0, 0.3, 1.2]))
        labels = picture_message(0.08, "rgb_optical", look([0.4, 0.3, 1.2])[1], "mono8")
        info = ("/rgb/camera_info", info_message("rgb_optical", SIZE, *LENS))
        self.assert_maps_the_yard([*mounts, INFO, DEPTH, info, ("/labels", labels)])
        rows = self.surface()
        self.assertLess(rows["x"][rows["class"] == "car"].max(), 5.2)

    def test_a_calibration_for_another_size_is_scaled_or_refused(self):
        def bag(*calibration, **options):
            return [
                *CAMERA,
                DEPTH,
                LABEL,
                (INFO[0], info_message("optical", *calibration, **options)),
            ]

        double = (320, 240), 200, 200, 159.5, 119.5
        self.assertIn("scaled to fit", self.assert_maps_the_yard(bag(*double)))
        self.assertEqual(self.assert_maps_the_yard(bag(*double, binning=2)), "")
        self.assert_refused(
            self.ingest(bag((320, 180), *double[1:])), "intrinsics are for 320 x 180"
        )
        self.assert_refused(self.ingest(bag(SIZE, 50, 50, 40, 30)), "for about 80 x 60")
        self.assert_refused(self.ingest(bag(SIZE, 0, 0, 0, 0)), "the focal lengths are 0")
        self.assert_refused(self.ingest(bag(SIZE, *LENS, "omni", [1])), 'model is "omni"')

    def test_a_picture_that_names_its_cameras_body(self):
        body = robot(camera=(0, [0, 0, 1.2]))
        pictures = [
            (INFO[0], info_message("camera", SIZE, *LENS)),
            (DEPTH[0], picture_message(0, "camera", DEPTHS, "32FC1")),
            (LABEL[0], picture_message(0, "camera", LABELS, "mono8")),
        ]
        self.assertIn("must be the optical one", self.warnings(body + pictures))
        optical = ("/tf_static", transform("camera", "optical", 0, FORWARD, [0, 0, 0]))
        self.assertIn("optical frame below", self.assert_maps_the_yard([*body, optical, *pictures]))

    def test_labels_of_another_shape_may_be_cropped(self):
        half = (LABEL[0], picture_message(0, "optical", LABELS[60:], "mono8"))
        self.assertIn("stretched and not cropped", self.warnings([*CAMERA, INFO, DEPTH, half]))

    def test_the_last_part_of_a_name_says_what_a_topic_holds(self):
        pictures = [
            ("/semantic_camera/depth/image", DEPTH[1]),
            ("/depth_camera/labels/image", LABEL[1]),
        ]
        self.assertEqual(self.assert_maps_the_yard([*CAMERA, INFO, *pictures]), "")

    def test_what_is_missing_or_ambiguous_is_named(self):
        late = (LABEL[0], picture_message(0.5, "optical", LABELS, "mono8"))
        jpeg = ("/labels", packed_message(0, "optical", LABELS, "jpeg", "jpeg"))
        short = picture_message(0, "optical", MILLIMETRES, "16UC1")
        short.height += 1
        for messages, cause in (
            ([DEPTH, LABEL], 'no CameraInfo for "/camera/depth/image_raw"'),
            ([INFO, DEPTH, late], "is within 0.1 s of a scan"),
            ([INFO, DEPTH, jpeg], 'picture 1 of "/labels": is compressed as "jpeg"'),
            ([INFO, DEPTH, LABEL, ("/labels", LABEL[1])], "choose with --label-topic"),
            ([INFO, DEPTH, ("/back/depth", DEPTH[1]), LABEL], "choose one with --topic"),
            ([INFO, (DEPTH[0], short), LABEL], "claims 160 x 121 pixels"),
        ):
            self.assert_refused(self.ingest(CAMERA + messages), cause)
        later = (DEPTH[0], picture_message(0.3, "optical", MILLIMETRES, "16UC1"))
        said = self.warnings([*CAMERA, INFO, DEPTH, LABEL, later])
        self.assertIn("1 of 2 scans have no label picture", said)


class Lidar(BagTest):
    def test_a_camera_whose_frame_is_not_optical_is_noticed(self):
        messages = robot(lidar=(0, [0, 0, 2]), camera_link=(0, [0, 0, 1.2])) + [
            ("/points", fields_message(0, "lidar", scan(WORLD, [0, 0, 2])[:, :3])),
            ("/labels", picture_message(0, "camera_link", LABELS, "mono8")),
            ("/camera_info", info_message("camera_link", SIZE, *LENS)),
        ]
        self.assertIn("must be the optical one", self.warnings(messages))

    def test_two_cameras_label_what_they_see_and_the_rest_is_obstacles(self):
        """The LiDAR sees over the car, to ground and a wall that it hides from the front camera."""
        messages = robot(
            lidar=(0, [0, 0, 2.5]), front=(FORWARD, [0.5, 0, 0.8]), rear=(BACKWARD, [0, 0, 1.2])
        )
        messages.append(
            (
                "/points",
                fields_message(0, "lidar", scan(WORLD, [0, 0, 2.5], rings(64, 1024))[:, :3]),
            )
        )
        for name, view in (("front", look([0.5, 0, 0.8])), ("rear", look([0, 0, 1.2], -1))):
            messages.append((f"/{name}/labels", picture_message(0.01, name, view[1], "mono8")))
            messages.append((f"/{name}/camera_info", info_message(name, SIZE, *LENS)))
        self.assertEqual(self.warnings(messages), "")
        places = (4.1, 0, 1), (8, 4, 0.05), (-8, 0, 0.05), (-15.1, 0, 2), (12, 8.1, 2)
        self.assertEqual(
            self.answers("class", *places), ["car", "road", "road", "building", "building"]
        )
        rows = self.surface()
        self.assertLess(rows["x"][rows["class"] == "car"].max(), 9)  # Its tile and the margin.
        hidden = (rows["x"] > 25) & (abs(rows["y"]) < 3) & (rows["z"] < 3.5)
        self.assertGreater(hidden.sum(), 100)
        self.assertEqual(set(rows["class"][hidden]), {"unlabelled"})
        self.assertEqual(self.answers("state", (0, 8.15, 2)), ["occupied"])


if __name__ == "__main__":
    unittest.main()
