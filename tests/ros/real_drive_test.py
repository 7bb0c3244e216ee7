"""Real scans at 10 Hz through the node, with its link to the server cut midway."""

import own_network

own_network.enter()

import sys
import tempfile
import time
import unittest

import numpy as np
from rig import (
    RELAY,
    ROOT,
    Link,
    Rig,
    cell_at,
    cells_of,
    cloud_message,
    eventually,
    stamp_of,
    with_obstacle,
)

import rvsm

SEQUENCE = ROOT.parent / "shared/data/kitti/05"
if not SEQUENCE.is_dir():
    print(f"SKIPPED: there is no {SEQUENCE}")
    sys.exit(77)
SCANS = list(rvsm.read(SEQUENCE, labels="predictions"))


class RealDrive(unittest.TestCase):
    def send(self, batch):
        now_ns = time.time_ns()
        self.rig.place(now_ns, batch.pose)
        self.rig.publish("/points", cloud_message(now_ns, batch.points, batch.labels & 0xFFFF))
        return now_ns

    def drive(self, scans):
        for batch in scans:
            stamp_ns = self.send(batch)
            time.sleep(max(0.1 - (time.time_ns() - stamp_ns) / 1e9, 0))

    def settled(self):
        """The counts, once every scan so far is accounted for."""
        reports = [self.rig.heard.get("/diagnostics")]
        for _ in range(2):  # The second was made after this call began.
            eventually(lambda: self.rig.heard.get("/diagnostics") is not reports[-1])
            reports.append(self.rig.heard["/diagnostics"])
        scans = self.rig.status("map")
        ended = scans["scans_mapped"] + scans["scans_overtaken"] + scans["scans_unusable"]
        return scans["scans_received"] == ended and scans

    def test_the_robot_sees_at_once_and_the_server_catches_up(self):
        rig = self.rig = self.enterContext(Rig(self.enterContext(tempfile.TemporaryDirectory())))
        client, link = rig.start_server(), self.enterContext(Link())
        rig.start_node(server=RELAY, map="town", spool="spool", compact_step_m=0)
        rig.mount(lidar=np.eye(4))
        # The first poses may be published before the node has found their publisher.
        eventually(lambda: rig.grid, lambda: self.send(SCANS[0]))
        unposed = eventually(self.settled)["scans_unusable"]
        self.drive(SCANS[:5])
        eventually(
            lambda: rig.status("server")["fleet_age_s"] >= 0 and rig.status("server")["level"] == 0
        )
        eventually(lambda: rig.status("server")["batches_waiting"] == 0)

        link.up = False
        self.drive(SCANS[5:])
        blocked, (x, y) = with_obstacle(SCANS[-1], 7, 0)
        eventually(lambda: cell_at(rig.grid, x, y) == 0, lambda: self.send(SCANS[-1]))
        before = client.describe().batches
        eventually(lambda: cell_at(rig.grid, x, y) == 100, lambda: self.send(blocked))
        eventually(lambda: rig.status("server")["level"] == 1)
        self.assertEqual(client.describe().batches, before)

        link.mend()
        eventually(self.settled)
        eventually(
            lambda: rig.status("server")["level"] == 0
            and rig.status("server")["batches_waiting"] == 0
        )
        scans = rig.status("map")
        self.assertEqual(client.describe().batches, scans["scans_mapped"])
        self.assertEqual(
            scans["scans_received"], scans["scans_mapped"] + scans["scans_overtaken"] + unposed
        )
        self.assertEqual(max(one.time_ns for one in client.list_batches()), stamp_of(rig.grid))

        corner = np.round([rig.grid.info.origin.position.x, rig.grid.info.origin.position.y], 6)
        place = SCANS[-1].pose[:3, 3]
        box = [*(corner - 10), place[2] - 5, *(corner + 49.99), place[2] + 5]
        cost = client.costmap(box, start=place).cost[50:250, 50:250]
        servers = np.select([cost == rvsm.BLOCKED_COST, cost == rvsm.UNKNOWN_COST], [100, -1], 0)
        self.assertGreater(min(np.sum(servers == 0), np.sum(servers == 100)), 2000)
        # The node has the ground of a smaller square, so at its rim it may block more.
        eventually(
            lambda: np.array_equal(cells_of(rig.grid)[10:-10, 10:-10], servers[10:-10, 10:-10])
        )
        self.assertFalse(np.any((cells_of(rig.grid) == 0) & (servers != 0)))
        self.assertEqual(rig.stop_node(), 0)


if __name__ == "__main__":
    unittest.main()
