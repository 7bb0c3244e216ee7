"""Wrong clocks, in a cluster."""

import time
import unittest

from clusters import ClusterTest
from map_views import view
from wrong_clocks import EPOCH_NS, YEAR_NS, crate_is_there, see_crate, see_wall


class Clocks(ClusterTest):
    def test_all_replicas_take_a_batch_from_the_future_as_of_its_arrival(self):
        door, a = self.nodes(door="none", a="all")
        self.create(door)
        for reply in see_wall(door, time.time_ns() + YEAR_NS):
            self.assertIn("clock is ahead", reply.clock_warning)
        see_crate(a, time.time_ns())
        (late,) = self.nodes(late="all")
        self.assertTrue(crate_is_there(a) and crate_is_there(late))
        self.assertEqual(*(view(node.channel(), (0, -2, 0), (10, 2, 3)) for node in (a, late)))

    def test_a_node_without_the_tiles_warns_of_a_slow_clock_as_a_single_server_does(self):
        door, *_ = self.nodes(door="none", a="0,1", b="2,3", c="all")
        self.create(door)
        warnings = []
        for server in (self, door):
            see_wall(server, EPOCH_NS)
            warnings.append(see_crate(server, 100 * 10**9).clock_warning)
        self.assertRegex(warnings[0], r"\d+ places.*clock is behind")
        self.assertEqual(*warnings)
        self.assertEqual(sorted(door.metric("rvsm_clock_warnings_total")), [0, 1])


if __name__ == "__main__":
    unittest.main()
