"""One cloud in a file. A batch's id is a hash of its numbers, so a file that is "in the map
already" was read to the last bit as the clean one was."""

import os
import struct
import subprocess
import unittest

import numpy as np
from cloud_writers import corner, csv, pcd, ply, pose, seen_from, text_rows
from harness import BUILD, KITTI, ServedTest

CLOUD = corner()
BIG, PACKED = "binary_big_endian", "binary_compressed"
FACES = "element face 2\nproperty list uchar int vertex_indices\n"
CAMERA = "comment made here\nobj_info a\nelement camera 1\nproperty float x\nproperty uchar k\n"


def with_header(content, change):
    header, body = content.split(b"end_header\n")
    return change(header + b"end_header\n") + body


class Ordinary(ServedTest):
    def assert_all_read_as(self, cloud, name, cases):
        self.ok("ingest", self.save("clean.npy", cloud), *KITTI)
        for case, content in cases.items():
            with self.subTest(case):
                self.assert_read_before(self.write(name, content))

    def test_ply(self):
        faces = 2 * struct.pack("<B3i", 3, 0, 1, 2)
        lists = "property list uchar short seen\nproperty uint label"
        cases = {
            "ascii": ply(CLOUD, "ascii"),
            "little": ply(CLOUD),
            "big": ply(CLOUD, BIG, "z:f8 LABEL:i2 y:f4 x:f8"),
            "CRLF": with_header(ply(CLOUD), lambda text: text.replace(b"\n", b"\r\n")),
            "mixed": with_header(ply(CLOUD), lambda text: text.replace(b"\n", b"\r\n", 3)),
            "all CRLF": ply(CLOUD, "ascii").replace(b"\n", b"\r\n"),
            "no last newline": ply(CLOUD, "ascii")[:-1],
            "byte-order mark": b"\xef\xbb\xbf" + ply(CLOUD, "ascii"),
            "UTF-16": ply(CLOUD, "ascii").decode().encode("utf-16"),
            "properties": ply(CLOUD, fields="a?:u1 x:f4 y:f4 nx?:f8 z:f4 class:u1 red?:u1"),
            "elements": ply(CLOUD, before=(CAMERA + FACES, bytes(5) + faces), after=(FACES, faces)),
            "text elements": ply(
                CLOUD, "ascii", before=(CAMERA, b"1 2\n"), after=(FACES, b"3 0 1 2\n3 0 1 2\n")
            ),
            "lists": ply(CLOUD, fields="x:f4 y:f4 z:f4 label:u4")
            .split(b"end_header\n")[0]
            .replace(b"property uint label", lists.encode())
            + b"end_header\n"
            + b"".join(
                struct.pack(f"<3fB{i % 3}hI", *row[:3], i % 3, *[1] * (i % 3), int(row[3]))
                for i, row in enumerate(CLOUD)
            ),
        }
        for name in ("Label", "class", "Classification", "SEMANTIC", "scalar_Label"):
            cases[name] = ply(CLOUD, fields=f"x:f4 y:f4 z:f4 {name}:u1")
        for kind in ("i1", "u1", "i2", "u2", "i4", "i8", "u8", "f4", "f8"):
            cases[kind] = ply(CLOUD, BIG, f"x:f4 y:f4 z:f4 label:{kind}")
        self.assert_all_read_as(CLOUD, "a.ply", cases)

    def test_a_line_end_as_the_first_byte_of_binary_data_is_data(self):
        cloud = CLOUD.copy()
        cloud[0, 3] = 10
        clean = ply(cloud, fields="label:u1 x:f4 y:f4 z:f4")
        ends = {
            end: with_header(clean, lambda t, e=end: t.replace(b"\n", e))
            for end in (b"\n", b"\r\n")
        }
        self.assert_all_read_as(cloud, "a.ply", ends)

    def test_pcd(self):
        cases = {"page padding": pcd(CLOUD) + bytes(700), "no newline": pcd(CLOUD, "ascii")[:-1]}
        for data in ("ascii", "binary", PACKED):
            cases[data] = b"# .PCD v0.7\n" + pcd(CLOUD, data)
            cases[data, "lower case"] = pcd(CLOUD, data).replace(b"F F F U", b"f f f u")
            cases[data, "CRLF"] = pcd(CLOUD, data).replace(b"\n", b"\r\n", 10)
            cases[data, "sizes"] = pcd(CLOUD, data, "x:f8 _:3u1 y:f4 z:f8 h?:5f4 Label:u2 _:2u1")
        self.assert_all_read_as(CLOUD, "a.pcd", cases)

    def test_csv(self):
        text, bare = csv(CLOUD), csv(CLOUD, "", " ")
        german = csv(CLOUD, "X;Y;Z;Class\n", ";", "x:f8 y:f8 z:f8 c:f8").replace(".", ",")
        cases = {
            "header": text,
            "none": csv(CLOUD, ""),
            "spaces": bare.replace(" ", "   "),
            "tabs": csv(CLOUD, "x\ty\tz\tlabel\n", "\t"),
            "decimal commas": german,
            "decimal commas, no header": german.split("\n", 1)[1],
            "byte-order mark": text.encode("utf-8-sig"),
            "UTF-16": german.replace("\n", "\r\n").encode("utf-16"),
            "UTF-16 big": b"\xfe\xff" + text.encode("utf-16-be"),
            "title": "Survey of the yard, 2026\n\n" + text.replace("\n", "\n\n# note\n", 3)[:-1],
            "CloudCompare": f"//X Y Z scalar_Label\n{len(CLOUD)}\n" + bare,
            "NumPy": "# x y z label\n"
            + "".join("%.18e %.18e %.18e %.18e\n" % tuple(r) for r in CLOUD),  # noqa: UP031
            "survey": csv(CLOUD, "Northing,Easting,Elev,Class\n", fields="y:f4 x:f4 z:f4 c:u1"),
            "40.0": csv(CLOUD, fields="x:f4 y:f4 z:f4 l:f4"),
            "names": text.replace(",40\n", ",road\n").replace(",50\n", ',"Building"\n'),
            "order": csv(CLOUD, "id,class,z,y,x\n", fields="i?:u1 c:u1 z:f4 y:f4 x:f4"),
        }
        self.assert_all_read_as(CLOUD, "a.csv", cases)

    def test_a_flag_names_the_label(self):
        self.ok("ingest", self.save("clean.npy", CLOUD), *KITTI)
        fields = "x:f4 y:f4 z:f4 label?:u1 kind:u1"
        self.assert_read_before(
            self.write("a.ply", ply(CLOUD, fields=fields)), "--label-field=kind"
        )
        self.assert_read_before(self.write("a.xyz", csv(CLOUD, "", " ", fields)), "--label-field=5")

    def test_npy(self):
        self.ok("ingest", self.save("clean.npy", CLOUD), *KITTI)
        named = np.zeros(len(CLOUD), np.dtype("u1,>f8,f4,U3,f2,3u1,i2,M8[ns]", align=True))
        named.dtype.names = "ring", "X", "y", "note", "z", "rgb", "class", "date"
        named["X"], named["y"], named["z"], named["class"] = CLOUD.T
        together = np.array(
            [(row[:3], row[3]) for row in CLOUD], [("xyz", "f4", 3), ("label", "u4")]
        )
        for array in (
            CLOUD.astype("f2"),
            CLOUD.reshape(23, -1, 4),
            named,
            named.reshape(2, -1),
            together,
        ):
            self.assert_read_before(self.save("a.npy", array))
        wide = np.c_[CLOUD[:, :3], CLOUD[:, :3], CLOUD[:, 3]]
        for array in (wide, np.asfortranarray(wide)):
            self.assert_read_before(self.save("a.npy", array), "--label-field=7")
        self.assert_refused(self.run_command("ingest", "a.npy"), "a.npy: there are 7 columns")

    def test_a_cloud_without_labels_is_obstacles(self):
        self.write("classes.csv", "0,floor\n-1,other\n")
        bare = self.save("bare.npy", CLOUD[:, :3])
        done = self.run_command("ingest", bare, "--classes=classes.csv", "--wait")
        self.assertRegex(done.stderr, r"^warning: \S*bare.npy has no labels, .*\n$")
        self.assert_surface_is(CLOUD[:, :3])
        self.assertEqual(set(self.surface()["class"]), {"unlabelled"})
        self.assertGreater(self.query(CLOUD[:, :3], "--field=occupancy").min(), 0.5)
        for name, content in (
            ("a.ply", ply(CLOUD, fields="x:f4 y:f4 z:f4 confidence?:f4 intensity?:f4")),
            ("a.pcd", pcd(CLOUD, PACKED, "x:f4 y:f4 z:f4 rgb?:u4")),
            ("a.xyz", csv(CLOUD, "", " ", "x:f4 y:f4 z:f4")),
        ):
            done = self.run_command("ingest", self.write(name, content))
            self.assertIn(f"{name} has no labels", done.stderr)
            self.assertIn("1 batches were in the map", done.stdout)
        self.assert_read_before(self.write("a.ply", ply(CLOUD)), "--label-field=none")

    def test_nan_or_nothing_in_a_label_field_is_no_label(self):
        cloud = np.where(CLOUD == 50, np.nan, CLOUD)
        fields = "x:f4 y:f4 z:f4 label:f4"
        text = csv(cloud, fields=fields)
        forms = [
            text,
            text.replace("nan", ""),
            ply(cloud, fields=fields),
            pcd(cloud, "ascii", fields),
        ]
        self.assert_all_read_as(cloud, "cloud", dict(enumerate(forms)))
        answers = self.query(CLOUD[:, :3])
        self.ok("delete")
        self.ok("ingest", self.save("ignored.npy", np.nan_to_num(cloud)), *KITTI)
        np.testing.assert_array_equal(self.query(CLOUD[:, :3]), answers)

    def test_confidences_weigh_labels(self):
        def class_with(sure, unsure, *flags):
            """Each place has one point of road and two of terrain."""
            road = CLOUD[CLOUD[:, 3] == 40, :3]
            parts = [
                np.c_[road, np.full((len(road), 2), one)]
                for one in ((40, sure), *[(72, unsure)] * 2)
            ]
            self.write("a.csv", "x,y,z,label,Confidence\n" + text_rows(np.vstack(parts), ","))
            self.run_command("delete")
            done = self.run_command("ingest", "a.csv", *KITTI, *flags)
            return set(self.surface()["class"]), done.stderr

        self.assertEqual(class_with(0.95, 0.3), ({"road"}, ""))
        self.assertEqual(class_with(0.95, np.nan), ({"road"}, ""))
        self.assertEqual(class_with(0.95, 0.3, "--confidence-field=none"), ({"terrain"}, ""))
        self.assertEqual(class_with(0, 0), ({"terrain"}, ""))
        classes, said = class_with(95, 30)
        self.assertEqual(classes, {"terrain"})
        self.assertIn("confidences from 30 to 95", said)

    def test_rays_without_a_return_leave_no_obstacle(self):
        cloud = CLOUD + [2, 0, 0, 0]
        zeros = self.save("a.npy", np.r_[cloud, np.zeros((9, 4))])
        for flags in ([], ["--origin=-1,0,2"], ["--origin=0,0,0", "--min-range=0"]):
            self.assertIn(f"accepted {len(cloud)} points", self.ok("ingest", zeros, *KITTI, *flags))
            self.assert_surface_is(cloud[:, :3])
            self.ok("delete")

    def test_rays_without_a_return_may_have_been_moved_with_the_rest(self):
        at_sensor, on_wall = np.tile([-4, 0.5, 1.5, 0], (50, 1)), np.tile(CLOUD[-1], (50, 1))
        said = self.ok("ingest", self.save("a.npy", np.r_[CLOUD, at_sensor, on_wall]), *KITTI)
        self.assertIn("50 points were dropped", said)
        self.assertGreater(self.surface()["x"].min(), 0)
        repeated = np.tile(np.r_[CLOUD, at_sensor[:1]], (9, 1))
        self.assertNotIn("dropped", self.ok("ingest", self.save("a.npy", repeated)))

    def test_a_sparse_cloud_is_cut_to_fit_a_map_of_fine_voxels(self):
        sparse = self.save("a.npy", 3.0 * np.mgrid[:95, :95, :1].reshape(3, -1).T)
        self.assertIn("9025 points in 2 batches", self.ok("ingest", sparse, "--classes=nyu13"))

    def test_an_organised_cloud_loses_only_its_gaps(self):
        self.ok("ingest", self.save("clean.npy", CLOUD), *KITTI)
        expected = self.query(CLOUD[:, :3])
        holed = np.full((4 * len(CLOUD), 4), np.nan)
        holed[1::4] = CLOUD
        for data in ("ascii", "binary", PACKED):
            self.ok("delete")
            content = pcd(holed, data, "x:f4 y:f4 z:f4 label:f4", height=4)
            said = self.ok("ingest", self.write("a.pcd", content), *KITTI)
            self.assertIn(f"accepted {len(CLOUD)} points", said)
            np.testing.assert_array_equal(self.query(CLOUD[:, :3]), expected)

    def test_doubles_keep_centimetres_far_from_the_origin(self):
        far = CLOUD * [0.4, 0.4, 1, 1] + [500_000, 4_000_000, 0, 0]
        fields = "x:f8 y:f8 z:f8 label:u1"
        forms = [ply(far, form, fields) for form in ("ascii", BIG)] + [csv(far, fields=fields)]
        forms += [pcd(far, data, fields) for data in ("ascii", "binary", PACKED)]
        self.assert_all_read_as(far, "cloud", dict(enumerate(forms)))
        self.assertIn(
            "save them as doubles", self.run_command("ingest", self.write("a.ply", ply(far))).stderr
        )

        rounded = "".join(f"{x:g} {y:g} {z:g} 40\n" for x, y, z, _ in far)
        self.assertIn(
            "all their digits", self.run_command("ingest", self.write("a.xyz", rounded)).stderr
        )

    def test_a_viewpoint_gives_free_space(self):
        def assert_mapped():
            wall, air = self.query([[3.125, 0.5, 1.5], [2, 0.5, 1.5]], "--field=occupancy")
            self.assertTrue(wall > 0.5 > air)
            self.ok("delete")

        self.ok("ingest", self.write("a.pcd", pcd(CLOUD, viewpoint="-4 .5 1.5 1 0 0 0")), *KITTI)
        assert_mapped()
        local = seen_from(CLOUD, pose(np.pi / 2, [-4, 0.5, 1.5]))
        self.write("a.pcd", pcd(local, viewpoint="-4 .5 1.5 .7071068 0 0 .7071068"))
        self.ok("ingest", "a.pcd", "--viewpoint", "pose", *KITTI)
        assert_mapped()


class Broken(ServedTest):
    def assert_all_refused(self, name, cases):
        for content, message in cases:
            with self.subTest(message):
                done = self.run_command("ingest", self.write(name, content).name, *KITTI)
                self.assert_refused(done, message)
                self.assertIn(name, done.stderr)
        self.assert_refused(self.run_command("info"), "no map named")

    def test_ply(self):
        count, huge = str(len(CLOUD)).encode(), b"9000000000000000000"
        text = ply(CLOUD, "ascii")
        cases = [
            (ply(CLOUD)[:-5], "byte 138: the file is truncated: its header says 1058 points"),
            (ply(CLOUD).replace(count, huge), "and it holds 1058"),
            (text.replace(count, huge), "and it holds 1058"),
            (text.replace(count, b"5"), "line 14: more points follow the 5"),
            (ply(CLOUD).replace(count, b"5"), "bytes follow the 5 points"),
            (ply(CLOUD, before=(FACES.replace("2", huge.decode()), b"")), "is truncated within"),
            (text.replace(b"float y", b"real y"), 'line 5: "real" is not a PLY type'),
            (text.replace(b"end_header\n", b""), "line 8: expected format, element"),
            (ply(CLOUD, fields="x:f4 y:f4 z:f4 label:u1 class:u1"), 'both "label" and "class"'),
            (
                ply(CLOUD + 0.5, fields="x:f4 y:f4 z:f4 label:f4"),
                "point 1 at byte 139 has the label 40.5",
            ),
            (b"", 'starts with "ply"'),
        ]
        self.assert_all_refused("a.ply", cases)

    def test_pcd(self):
        head, packed = pcd(CLOUD, PACKED).split(b"compressed\n")
        head += b"compressed\n"
        many = head.replace(b"1058", b"200000000") + packed[:4] + struct.pack("<I", 3_200_000_000)
        cases = [
            (pcd(CLOUD).replace(b"1058", b"4000000000000"), "and it holds 1058"),
            (
                pcd(CLOUD).replace(b"HEIGHT 1", b"HEIGHT 2"),
                "1058 POINTS but WIDTH x HEIGHT is 2116",
            ),
            (pcd(CLOUD).replace(b"SIZE 4 ", b"SIZE "), "4 FIELDS but 3 SIZE"),
            (pcd(CLOUD, viewpoint="0 0 0 5 0 0 0"), "line 8: the quaternion has length 5"),
            (pcd(CLOUD, "zip"), 'DATA is "zip"'),
            (head + packed[:-9], "the file is truncated"),
            (head + packed[:8] + b"\xff" + packed[9:], "the compressed data is damaged"),
            (many + packed[8:], "cannot hold"),
        ]
        self.assert_all_refused("a.pcd", cases)

    def test_csv(self):
        cases = [
            ("x,y,z,label\n1,2,3,40\n1,2,40\n", "line 3: expected 4 fields, found 3"),
            ("x,y,z,label\n1,5,2,5,3,5,40\n", "line 2: expected 4 fields, found 7"),
            ("1,2,3,40\n1,two,3,40\n", 'line 2: y is "two", which is not a number'),
            ("x,y,z,label\n#DIV/0!,2,3,40\n1,2,3,40\n", 'line 2: x is "#DIV/0!"'),
            ("#N/A,2,3,40\n1,2,3,40\n", "line 1: expected x, y and z as numbers"),
            ("x_mm,y_mm,z_mm,kind\n1,2,3,40\n", "the header above: expected one field x in metres"),
            ("1,2,3,lane\n", 'line 1: the label "lane" is neither a number nor the name'),
            ("1,2,3,40.5\n", "line 1 has the label 40.5"),
            (text_rows([(1, 2, 3, 9, 40)]), "give the label's column"),
            ("x,y,z,label\n", "holds no points"),
            ("1" * 2_000_000, "line 1"),
            (b"LASF" + bytes(400), "is a LAS file"),
        ]
        self.assert_all_refused("a.csv", cases)


class Large(ServedTest):
    def peak_memory(self, path):
        command = [BUILD / "rvsm", "ingest", path, "--server", self.address, "--map=m", *KITTI[:2]]
        # A child starts with its parent's peak, so a small program stands in between.
        timed = ["/usr/bin/time", "-f", "%M", *command]
        return 1024 * int(subprocess.run(timed, capture_output=True, check=True).stderr)

    @unittest.skipIf("ASAN_OPTIONS" in os.environ, "sanitizers hold on to memory")
    def test_a_file_is_never_in_memory_whole(self):
        cloud = np.tile(CLOUD, (1000, 1))
        fields = "x:f4 y:f4 z:f4 label:u4 " + " ".join(f"f{i}?:f8" for i in range(30))
        row = ",".join(["1.5", "2.5", "0.5", "40", "a" * 240]) + "\n"
        files = {
            "a.ply": lambda: ply(cloud, fields=fields),
            "a.pcd": lambda: pcd(cloud, fields=fields),
            "a.csv": lambda: "x,y,z,label,note\n" + row * len(cloud),
        }
        for name, make in files.items():
            path = self.write(name, make())
            self.assertLess(self.peak_memory(path), path.stat().st_size / 3, name)
            path.unlink()


if __name__ == "__main__":
    unittest.main()
