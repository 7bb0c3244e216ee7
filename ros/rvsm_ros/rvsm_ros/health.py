"""What the diagnostics say."""

import collections
import dataclasses
import enum
import math
import time
from collections.abc import Sequence

import rvsm
from rvsm_ros.fleet import Fleet

RECENT_S = 5  # How long a count that has grown keeps up a warning.


class Level(enum.IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


@dataclasses.dataclass(frozen=True)
class Report:
    name: str
    level: Level
    message: str
    values: dict[str, object]


class Health:
    """The mapping thread and the callbacks count in it, and the timer reads it."""

    def __init__(self, topics: Sequence[str], max_age_s: float) -> None:
        self._max_age_s = max_age_s
        # Of each topic's newest scan in the costmap: on ROS's clock, and on the steady one.
        self._newest: dict[str, tuple[int, float] | None] = dict.fromkeys(topics)
        self.lost = self.refused = self.empty = 0
        self.refusal = ""
        self._counts: dict[str, int] = collections.defaultdict(int)
        self._grew_at: dict[str, float] = {}

    def note_published(self, topic: str, stamp_ns: int, now_ns: int) -> None:
        # A sensor's clock that runs ahead must not hide that its scans have stopped.
        self._newest[topic] = min(stamp_ns, now_ns), time.monotonic()

    def of_map(self, counts: rvsm.LiveCounts, info: rvsm.MapInfo, now_ns: int) -> Report:
        age_s, topic = max(
            (
                max((now_ns - newest[0]) / 1e9, time.monotonic() - newest[1])
                if newest
                else math.inf,
                topic,
            )
            for topic, newest in self._newest.items()
        )
        dropped = {
            "lost": (self.lost, "scans are lost before they reach the node"),
            "overtaken": (counts.overtaken, "scans come faster than they are mapped"),
            "unusable": (counts.unusable, in_node_terms(counts.problem)),
            "refused": (self.refused, self.refusal),
            "empty": (self.empty, "scans have no new point that is finite and in range"),
            "without_picture": (counts.without_picture, "scans have no label picture"),
        }
        faults = [why for name, (count, why) in dropped.items() if self._has_grown(name, count)]
        level = Level.WARN if faults else Level.OK
        if age_s > self._max_age_s:
            level = Level.ERROR
            faults.insert(0, _why_old(topic, age_s, counts))
        values: dict[str, object] = {
            "map_age_s": round(age_s, 3),
            "scans_received": counts.received,
        }
        values["classes_age_s"] = round(info.staleness_s, 3)
        values["scans_mapped"] = counts.taken - self.refused - self.empty
        values |= {f"scans_{name}": count for name, (count, _) in dropped.items()}
        return Report("map", level, "; ".join(faults) or "the map is current", values)

    def of_fleet(self, fleet: Fleet) -> Report:
        stats, view = fleet.uploader.stats(), fleet.view
        faults = [stats.link_error or fleet.problem, stats.spool_error]
        for name, why in (
            ("dropped", "the spool is full, and its oldest scans are dropped"),
            ("rejected", stats.last_rejection),
            ("damaged", "files in the spool are damaged"),
            ("clock_warnings", stats.clock_warning),
        ):
            if self._has_grown(name, getattr(stats, name)):
                faults.append(why)
        values: dict[str, object] = {
            "fleet_age_s": view and round(time.monotonic() - view.asked_at, 3)
        }
        for name in (
            "submitted",
            "recovered",
            "waiting",
            "acknowledged",
            "dropped",
            "rejected",
            "damaged",
        ):
            values[f"batches_{name}"] = getattr(stats, name)
        message = "; ".join(filter(None, faults))
        return Report(
            "server", Level.WARN if message else Level.OK, message or "the link is up", values
        )

    def _has_grown(self, name: str, count: int) -> bool:
        if count > self._counts[name]:
            self._counts[name], self._grew_at[name] = count, time.monotonic()
        return name in self._grew_at and time.monotonic() - self._grew_at[name] < RECENT_S


def in_node_terms(message: str) -> str:
    """The readers advise the options of a bag."""
    message = message.replace("give `poses`, or `map_frame`", "give `map_frame`").replace(
        "`sensor_frame`", "`sensor_frames`"
    )
    return message.replace("share a clock", "share a clock, or raise patience_s")


def _why_old(topic: str, age_s: float, counts: rvsm.LiveCounts) -> str:
    if counts.received == 0:
        return "no scan has come; check the topics and their QoS"
    if age_s == math.inf:
        return f"no scan of {topic} is in the costmap"
    if age_s > 86_400:
        return "the map is days old by the node's clock; check use_sim_time"
    return f"the newest scan of {topic} is older than max_age_s"
