"""The disks of a cluster fill up, are damaged and go back in time."""

import shutil
import unittest

import grpc
from clusters import ClusterTest, scan
from harness import eventually
from map_views import ask
from small_disk import leave_free, mount


class Disks(ClusterTest):
    def test_ingest_is_refused_only_when_every_replica_is_full_and_queries_go_on(self):
        nodes = self.nodes(a="all", b="all")
        self.create(nodes[0])
        for name, node in zip("ab", nodes, strict=True):
            node.stop()
            (self.folder / name).rename(self.folder / f"{name}.old")
            mount(self, self.folder / name)
            shutil.copytree(self.folder / f"{name}.old", self.folder / name, dirs_exist_ok=True)
        a, b = self.nodes(a="all", b="all")
        leave_free(self.folder / "a", 35)
        self.ingest([a, b], range(6))
        leave_free(self.folder / "b", 35)
        numbers = iter(range(6, 1000))

        def refusal():
            batch = scan(next(numbers))
            reply = next(ask(a.channel(), "ingest", "Ingest", map="m", batch=batch))
            if not reply.refusal.code:
                next(ask(self.channel(), "ingest", "Ingest", map="m", batch=batch))
            return reply.refusal.message

        self.assertIn("disk is full", eventually(refusal))
        self.assert_same(a, b)
        (self.folder / "b/filler").unlink()
        eventually(lambda: not refusal())
        self.assert_same(a, b)

    def test_a_node_with_damaged_evidence_makes_its_store_anew(self):
        (a,) = self.nodes(a="all")
        self.create(a)
        self.ingest([a], range(3))
        a.stop()
        self.nodes(a="all")[0].stop()  # Opening the store puts all of it into tables.
        for table in (self.folder / "a/db").glob("*.sst"):
            data = bytearray(table.read_bytes())
            if b"nameevidence" in data[-2000:]:
                data[len(data) // 10] ^= 0x10
                table.write_bytes(data)
        (b,) = self.nodes(b="none")
        self.ingest([b], range(3, 6))
        (a,) = self.nodes(a="all")
        self.assertIn("this node needs a snapshot: the store is damaged", a.log.read_text())
        self.assert_same(a)

    def test_a_node_does_not_follow_a_log_that_has_lost_entries(self):
        def restart_nats(change):
            self.nats.kill()
            change()
            self.start_nats()

        (a,) = self.nodes(a="all")
        self.create(a)
        store, copy = self.folder / "nats", self.folder / "copy"
        restart_nats(lambda: shutil.copytree(store, copy))
        self.ingest([a], range(3))
        restart_nats(lambda: shutil.rmtree(store) or copy.rename(store))
        with self.assertRaises(grpc.RpcError) as caught:
            self.occupancy(a, (0, 0, 0))
        self.assertEqual(caught.exception.code(), grpc.StatusCode.UNAVAILABLE)
        (b,) = self.nodes(b="all")
        for number in range(10, 15):
            next(ask(b.channel(), "ingest", "Ingest", map="m", batch=scan(number)))
        for _ in range(2):
            self.assertEqual(a.process.wait(), 1)
            self.assertIn("NATS has lost entries", a.log.read_text())
            a = self.launch("a", "all")
        a.kill()
        self.assert_same(self.launch("a", "all", "--adopt", "--cluster-name=new").ready())


if __name__ == "__main__":
    unittest.main()
