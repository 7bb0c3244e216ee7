"""Files that other programs write are read, and they open what is exported."""

import unittest

import numpy as np
from cloud_writers import corner
from harness import KITTI, ServedTest, needs, yard

needs("open3d", "plyfile", "pypcd4", "trimesh")

import open3d  # noqa: E402
import plyfile  # noqa: E402
import pypcd4  # noqa: E402
import trimesh  # noqa: E402

CLOUD = corner()


class OtherSoftware(ServedTest):
    def test_what_open3d_writes(self):
        self.ok("ingest", self.save("clean.npy", CLOUD), *KITTI)
        cloud = open3d.t.geometry.PointCloud(CLOUD[:, :3].astype("f4"))
        cloud.point["colors"] = np.full((len(CLOUD), 3), 9, "u1")
        cloud.point["label"] = CLOUD[:, 3:].astype("i4")
        for name in ("a.ply", "a.pcd"):
            for options in ({}, {"write_ascii": True}, {"compressed": True}):
                open3d.t.io.write_point_cloud(str(self.folder / name), cloud, **options)
                self.assert_read_before(name)

    def test_what_plyfile_writes(self):
        self.ok("ingest", self.save("clean.npy", CLOUD), *KITTI)
        vertices = np.rec.fromarrays(CLOUD.T, formats="f8,f8,f4,u1", names="x,y,z,class")
        faces = np.array([([0, 1, 2],)] * 3, [("vertex_indices", "i4", (3,))])
        elements = [
            plyfile.PlyElement.describe(*one) for one in ((faces, "face"), (vertices, "vertex"))
        ]
        for options in ({"text": True}, {"byte_order": "<"}, {"byte_order": ">"}):
            plyfile.PlyData(elements, comments=["a"], **options).write(self.folder / "a.ply")
            self.assert_read_before("a.ply")

    def test_what_pypcd4_writes(self):
        cloud = np.tile(CLOUD, (9, 1))  # Long enough for LZF's farthest references.
        self.ok("ingest", self.save("clean.npy", cloud), *KITTI)
        for encoding in ("ascii", "binary", "binary_compressed"):
            written = pypcd4.PointCloud.from_xyzl_points(cloud, label_type=np.uint16)
            written.save(self.folder / "a.pcd", pypcd4.Encoding(encoding))
            self.assertIn(f"DATA {encoding}\n".encode(), (self.folder / "a.pcd").read_bytes())
            self.assert_read_before("a.pcd")

    def test_open3d_opens_exports_near_and_far_from_the_origin(self):
        self.write("classes.csv", "40,road,#102030\n50,Wand (weiß),#ff8000\n")
        for offset in ([0, 0, 0, 0], [500_000, 4_000_000, 0, 0]):
            self.ok("ingest", self.save("a.npy", CLOUD + offset), "--classes=classes.csv", "--wait")
            rows = self.surface()
            colours = np.where((rows["class"] == "road")[:, None], [16, 32, 48], [255, 128, 0])
            for name in ("out.ply", "out.pcd"):
                self.ok("export", "--out", name)
                cloud = open3d.io.read_point_cloud(str(self.folder / name))
                np.testing.assert_allclose(cloud.points, rows[["x", "y", "z"]].tolist(), 0, 1e-3)
                np.testing.assert_allclose(255 * np.array(cloud.colors), colours)
                fields = open3d.t.io.read_point_cloud(str(self.folder / name)).point
                confidence = fields["confidence"].numpy()[:, 0]
                if name == "out.ply":  # Open3D passes over a PLY's unsigned properties.
                    labels = plyfile.PlyData.read(self.folder / name)["vertex"]["label"]
                else:
                    labels = fields["label"].numpy()[:, 0]
                np.testing.assert_array_equal(labels, np.where(rows["class"] == "road", 40, 50))
                np.testing.assert_allclose(confidence, rows["confidence"], atol=1e-3)
            self.ok("delete")

    def test_exports_have_the_types_of_pcls_points(self):
        far = [500_000, 4_000_000, 0]
        self.ok("ingest", self.save("a.npy", CLOUD + [*far, 0]), *KITTI)
        places = np.array(self.surface()[["x", "y", "z"]].tolist()) - far
        self.assertIn("--offset 500002,4000000,2", self.run_command("export", "--out=a.pcd").stderr)
        for name, read in (
            ("a.ply", lambda path: plyfile.PlyData.read(path)["vertex"].data),
            ("a.pcd", lambda path: pypcd4.PointCloud.from_path(path).pc_data),
        ):
            self.ok("export", "--out", name, "--offset=500000,4000000,0")
            rows = read(self.folder / name)
            self.assertEqual([rows.dtype[key] for key in (*"xyz", "label")], ["f4"] * 3 + ["u4"])
            np.testing.assert_allclose(rows[["x", "y", "z"]].tolist(), places, 0, 1e-3)

    def test_open3d_and_trimesh_open_meshes_near_and_far_from_the_origin(self):
        self.write("classes.csv", "40,road,#102030\n50,Wand (weiß),#ff8000\n")
        for offset in np.array([[0, 0, 0, 0], [500_000, 4_000_000, 40, 0]]):
            self.ok(
                "ingest", self.save("a.npy", yard() + offset), "--classes=classes.csv", "--wait"
            )
            for name in ("out.ply", "out.glb", "out.gltf"):
                said = self.ok("export", "--mesh", "--out", name)
                mesh = trimesh.load(self.folder / name, force="mesh", process=False)
                self.assertIn(
                    f"{len(mesh.faces)} triangles and {len(mesh.vertices)} vertices", said
                )
                places = (
                    mesh.vertices if name == "out.ply" else mesh.vertices[:, [0, 2, 1]] * [1, -1, 1]
                )
                x, _, z = (places - offset[:3]).T
                self.assertLess(np.minimum(abs(z - 0.1), abs(x - 10.1)).max(), 0.15)
                self.assertAlmostEqual(mesh.area, 8 * (10 + 2.8), delta=5)
                colours = mesh.visual.vertex_colors[:, :3]
                self.assertEqual({*map(tuple, colours[x < 9.5])}, {(16, 32, 48)})
                self.assertEqual({*map(tuple, colours[z > 0.6])}, {(255, 128, 0)})
                other = open3d.io.read_triangle_mesh(str(self.folder / name))
                self.assertEqual(len(other.triangles), len(mesh.faces))
                self.assertEqual(
                    {*map(tuple, np.rint(255 * np.array(other.vertex_colors)))},
                    {(16, 32, 48), (255, 128, 0)},
                )
            vertices = plyfile.PlyData.read(self.folder / "out.ply")["vertex"]
            np.testing.assert_array_equal(
                vertices["label"], np.where(vertices["red"] == 16, 40, 50)
            )
            (glb,) = trimesh.load(self.folder / "out.glb", process=False).geometry.values()
            np.testing.assert_array_equal(
                glb.vertex_attributes["_CLASS"].ravel(), vertices["label"] == 50
            )
            self.ok("delete")


if __name__ == "__main__":
    unittest.main()
