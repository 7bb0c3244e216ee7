"""Gives scans the times that a map orders them by."""

import time

RESTART_NS = 10**9  # A topic's stamps that go back by more have started again.
UNIX_TIMES_NS = 10**18  # From the year 2001 on.


class ScanClock:
    """A simulator's stamps start near zero in each run, so they are moved to the wall clock."""

    def __init__(self) -> None:
        self._newest: dict[str, int] = {}
        self._offset_ns: int | None = None

    def has_restarted(self, topic: str, stamp_ns: int) -> bool:
        """Call it with each scan."""
        restarted = stamp_ns < self._newest.get(topic, stamp_ns) - RESTART_NS
        if restarted:
            self._newest, self._offset_ns = {}, None
        self._newest[topic] = stamp_ns
        return restarted

    def map_time_ns(self, stamp_ns: int) -> int:
        if stamp_ns >= UNIX_TIMES_NS:
            return stamp_ns
        now_ns = time.time_ns()
        if self._offset_ns is None:
            self._offset_ns = now_ns - stamp_ns
        return min(stamp_ns + self._offset_ns, now_ns)
