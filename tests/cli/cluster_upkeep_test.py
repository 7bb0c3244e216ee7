"""A node's idle watchers, its forgotten receipts and its deleted maps."""

import unittest

import numpy as np
from clusters import ClusterTest, scan
from harness import api, call, eventually, rvsm
from map_views import ask
from repeated_work_test import assert_idle_watchers_sleep


class Upkeep(ClusterTest):
    def test_idle_watchers_sleep(self):
        a, _ = self.nodes(a="0-1", b="2-3")
        self.create(a)
        self.ingest([a], range(2))
        list(ask(a.channel(), "ingest", "WaitUntilTrained", map="m"))
        assert_idle_watchers_sleep(self, a.address, a.process)

    def test_a_deleted_map_leaves_every_nodes_backups(self):
        nodes = self.nodes(a="all", b="all")
        self.create(nodes[0])
        self.ingest(nodes, range(4))

        def has_scan(node):
            rvsm("backup", "--server", node.address, "--out", self.folder / "backup")
            return scan(0)["sensor_points"]["xyz"][:240] in (self.folder / "backup").read_bytes()

        self.assertEqual(list(map(has_scan, nodes)), [True, True])
        self.both(nodes[0], "maps", "DeleteMap", map="m")
        self.assertEqual(list(map(has_scan, nodes)), [False, False])

    def test_a_snapshot_carries_what_is_left_of_forgotten_receipts(self):
        self.flags = ("--max-receipts=0", "--log-retention-mib=0")
        (a,) = self.nodes(a="all")
        self.create(a)

        def send(node, numbers):
            one = {"source": "s", "map_points": {"xyz": np.ones(3).tobytes()}, "labels": [40]}
            sent = [api("ingest").IngestRequest(map="m", batch=one | {"id": n}) for n in numbers]
            return map(
                api("ingest").IngestResponse.FromString, call(node.channel(), "Ingest", *sent)
            )

        def listed(node):
            replies = ask(node.channel(), "revisions", "ListBatches", map="m")
            return sum(len(reply.batches) for reply in replies)

        list(send(a, range(1100)))
        eventually(lambda: listed(a) == 32)  # None of them is revisable.
        (b,) = self.nodes(b="all")
        forgotten, kept, new = send(b, (0, 1099, 1100))
        self.assertIn("may have this batch already", forgotten.refusal.message)
        self.assertEqual((kept.duplicate, new.points.accepted), (True, 1))
        for node in (a, b):
            self.assertEqual(
                next(ask(node.channel(), "maps", "DescribeMap", map="m")).map.batches, 1101
            )


if __name__ == "__main__":
    unittest.main()
