"""Upgrades from the released binary, as docs/upgrading.md describes them."""

import os
import unittest
from pathlib import Path

import grpc
from clusters import HIGH, LOW, SPEC, ClusterTest, scan
from harness import BUILD, rvsm, skip_all
from map_views import ask, view, without_planning

if not os.environ.get("RVSM_RELEASED_BUILD"):
    skip_all("RVSM_RELEASED_BUILD is not set; ./dev test-all builds the released commit")
RELEASED = Path(os.environ["RVSM_RELEASED_BUILD"])


class Upgrade(ClusterTest):
    def released(self, name, shards):
        self.build = RELEASED
        node = self.launch(name, shards).ready()
        self.build = BUILD
        return node

    def create(self, node):
        """The releases clear by different rules, so this map's rays reach nothing."""
        no_rays = {"free_range_m": 0.01}
        list(ask(node.channel(), "maps", "CreateMap", spec=SPEC | no_rays))
        self.create_twin_of_format_one(**no_rays)

    def format_of(self, name):
        return (self.folder / name / "FORMAT").read_text()

    def test_a_cluster_is_upgraded_one_node_at_a_time_while_it_is_used(self):
        shards = {"a": "0,1", "b": "2,3", "c": "all"}
        nodes = {name: self.released(name, held) for name, held in shards.items()}
        self.create(nodes["a"])
        self.ingest(list(nodes.values()), range(6))
        for turn, name in enumerate(shards, 1):
            self.assertEqual(self.format_of(name), "rvsm 1\n")
            nodes.pop(name).stop()
            self.ingest(list(nodes.values()), range(6 * turn, 6 * turn + 3))
            self.correct(next(iter(nodes.values())), {turn: (9, turn)})
            nodes[name] = self.launch(name, shards[name]).ready()
            self.assertEqual(self.format_of(name), "rvsm 2\n")
            self.ingest(list(nodes.values()), range(6 * turn + 3, 6 * turn + 6))
            self.retract(nodes[name], 6 * turn - 1, 6 * turn - 1)
            self.assert_same(*nodes.values())

    def test_either_release_takes_tiles_and_a_snapshot_from_the_other(self):
        self.flags = ("--log-retention-mib=0",)
        old = self.released("old", "all")
        self.create(old)
        self.ingest([old], range(6))
        while self.stream().first_seq <= 1:
            self.ingest([old], [self.stream().last_seq + 6])
        new, empty = self.nodes(new="all", empty="none")
        self.assertIn("copying a snapshot", new.log.read_text())
        new.stop()
        self.assert_same(empty)

        new = self.launch("new", "all").ready()
        old.stop()
        back = self.released("back", "0,1")
        self.assertIn("copying a snapshot", back.log.read_text())
        self.assert_same(new, back)

    def test_beside_an_older_node_only_what_it_can_follow_is_logged(self):
        old, (new,) = self.released("old", "all"), self.nodes(new="all")
        with self.assertRaisesRegex(grpc.RpcError, "node old is of an older rvsm"):
            list(ask(new.channel(), "maps", "CreateMap", spec=SPEC | {"voxel_size_m": 0.05}))
        self.create(new)
        batch = scan(0) | {"body": [-1, -1, -1, 1, 1, 0]}
        (reply,) = ask(new.channel(), "ingest", "Ingest", map="m", batch=batch)
        self.assertIn("node old is of an older rvsm", reply.refusal.message)
        self.ingest([new, old], range(4))
        old.stop()
        self.assert_same(*self.nodes(old="all"), new)

    def test_an_older_node_cannot_join_once_a_map_has_a_voxel_size(self):
        self.flags = ("--log-retention-mib=0",)
        (new,) = self.nodes(new="all")
        super().create(new)
        self.ingest([new], range(6))
        while self.stream().first_seq <= 1:
            self.ingest([new], [self.stream().last_seq + 6])
        self.build = RELEASED
        old = self.launch("old", "all")
        old.await_log('map "m" was created by a newer rvsm')
        self.assertEqual(old.process.wait(), 1)

    def test_an_older_node_stops_at_the_entry_of_a_map_with_a_voxel_size(self):
        self.released("old", "all").stop()
        (new,) = self.nodes(new="all")
        super().create(new)
        self.build = RELEASED
        old = self.launch("old", "all")
        old.await_log("an entry from a newer rvsm; upgrade this node")
        self.assertEqual(old.get("/readyz")[0], 503)

    def test_the_older_release_refuses_a_migrated_store_and_a_backup_leads_back(self):
        def run_released(*args):
            return rvsm(*args, cwd=self.folder, build=RELEASED)

        node = self.released("a", "all")
        list(ask(node.channel(), "maps", "CreateMap", spec=SPEC))
        self.create_twin_of_format_one()
        self.ingest([node], range(12))
        self.assertEqual(
            run_released("backup", "--server", node.address, "--out", "b").returncode, 0
        )
        before = view(node.channel(), LOW, HIGH, released=True)
        node.stop()
        node = self.launch("a", "all").ready()
        after = view(node.channel(), LOW, HIGH, released=True)
        self.assertEqual(without_planning(after), without_planning(before))
        node.stop()
        self.assert_refused(run_released("check", "--data", "a"), "has format 2")
        self.assertEqual(run_released("restore", "b", "--data", "restored").returncode, 0)
        self.assertEqual(
            view(self.released("restored", "all").channel(), LOW, HIGH, released=True), before
        )


if __name__ == "__main__":
    unittest.main()
