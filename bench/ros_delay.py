"""usage: ros_delay.py SEQUENCE [OBSTACLES]

How long a new obstacle takes from its scan's publication to the node's costmap.
"""

import own_network

own_network.enter()

import itertools
import sys
import tempfile
import time

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rig import RELAY, SERVER, Link, Rig, cell_at, cloud_message, eventually, with_obstacle

import rvsm

PERIOD_S = 0.1


def delays(rig: Rig, scans: list[rvsm.Batch], count: int) -> list[float]:
    """The vehicle goes to and fro. A person stands on a free cell until it is blocked."""
    random, found = np.random.default_rng(0), []
    waiting: list[tuple[np.ndarray, float]] = []  # Where the person is, and since when.

    def hear(grid: OccupancyGrid) -> None:
        if waiting and cell_at(grid, *waiting[0][0]) == 100:
            found.append(time.monotonic() - waiting.pop()[1])

    rig.ros.create_subscription(OccupancyGrid, "/rvsm/costmap", hear, 10)
    due, there = time.monotonic(), [scans[0], *scans, scans[-1]]
    for tick, scan in enumerate(itertools.cycle(there + there[::-1])):
        if len(found) >= count:
            break
        place, due = None, max(due + PERIOD_S, time.monotonic())
        time.sleep(max(due - PERIOD_S / 5 - time.monotonic(), 0))
        if standing := list(waiting):
            scan = with_obstacle(
                scan, *(np.linalg.inv(scan.pose) @ [*standing[0][0], scan.pose[2, 3] - 0.8, 1])[:2]
            )[0]
        elif tick > 20:
            for _ in range(5):
                seen, place = with_obstacle(scan, random.uniform(7, 15), random.uniform(-3, 3))
                if cell_at(rig.grid, *place) == 0 and np.sum(seen.labels != scan.labels) > 50:
                    scan = seen
                    break
                place = None
        message = cloud_message(0, scan.points, scan.labels & 0xFFFF)
        time.sleep(max(due - time.monotonic(), 0))
        now_ns = time.time_ns()
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(now_ns, 10**9)
        if place is not None and cell_at(rig.grid, *place) == 0:
            waiting.append((place, time.monotonic()))
        rig.place(now_ns, scan.pose)
        rig.publish("/points", message)
        assert not standing or time.monotonic() - standing[0][1] < 10, "a person was never blocked"
    return found


def measure(case: str, scans: list[rvsm.Batch], count: int) -> None:
    with tempfile.TemporaryDirectory() as folder, Rig(folder) as rig:
        if case == "alone":
            rig.start_node()
        else:
            rig.start_server("chrt", "--idle", "0")  # It stands for another machine.
            link = rig.enter_context(Link())
            rig.start_node(
                server=RELAY if case == "link cut" else SERVER, map="town", spool="spool"
            )
        rig.mount(lidar=np.eye(4))
        if case == "link cut":
            for scan in scans:
                rig.place(now_ns := time.time_ns(), scan.pose)
                rig.publish("/points", cloud_message(now_ns, scan.points, scan.labels & 0xFFFF))
                time.sleep(PERIOD_S)
            eventually(lambda: rig.status("server")["fleet_age_s"] >= 0)
            link.up = False
        periods = np.quantile(delays(rig, scans, count), [0.5, 0.99, 1]) / PERIOD_S
        status = rig.status("map")
        received = status["scans_received"] + status["scans_lost"]
        dropped = received - status["scans_mapped"]
        print(
            f"=   {case:9} median {periods[0]:.2f}, 99th percentile {periods[1]:.2f},"
            f" most {periods[2]:.2f}; {dropped:.0f} of {received:.0f} scans not mapped;"
            f" classes {status['classes_age_s']:.1f} s behind"
        )


def main(sequence: str, count: str = "300") -> None:
    scans = list(rvsm.read(sequence, labels="predictions"))
    print(f"= scan periods until each of {count} new obstacles is in the published costmap")
    for case in "alone", "link cut", "link up":
        measure(case, scans, int(count))


if __name__ == "__main__":
    main(*sys.argv[1:])
