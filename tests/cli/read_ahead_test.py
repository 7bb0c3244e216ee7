"""How much a client may send without hearing from the server, which is all that a round trip
carries."""

import contextlib
import itertools
import queue
import socket
import struct
import threading
import unittest

import grpc
import numpy as np
from harness import ServedTest, api, eventually

SETTINGS, INITIAL_WINDOW_SIZE = 4, 4


class Relay:
    """Passes one connection on, and the server's frames only while `replies` is set."""

    def __init__(self, address):
        host, port = address.split(":")
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.server = socket.create_connection((host, int(port)))
        self.replies = threading.Event()
        self.replies.set()
        self.window = None
        threading.Thread(target=self.pass_requests, daemon=True).start()

    def pass_requests(self):
        with contextlib.suppress(OSError), self.listener, self.listener.accept()[0] as client:
            threading.Thread(target=self.pass_replies, args=[client], daemon=True).start()
            while data := client.recv(1 << 16):
                self.server.sendall(data)

    def pass_replies(self, client):
        with contextlib.suppress(OSError), self.server, self.server.makefile("rb") as frames:
            while head := frames.read(9):
                body = frames.read(int.from_bytes(head[:3], "big"))
                if head[3] == SETTINGS:
                    settings = dict(struct.iter_unpack(">HI", body))
                    self.window = settings.get(INITIAL_WINDOW_SIZE, self.window)
                self.replies.wait()
                client.sendall(head + body)


class ReadAhead(ServedTest):
    def setUp(self):
        super().setUp()
        self.restart("--memory-mib", 256)
        self.ok("ingest", self.save("a.npy", [[0.0, 0, 0, 40]]), "--classes", "semantic-kitti")
        self.relay = Relay(self.address)
        direct = [("grpc.enable_http_proxy", 0)]
        far = self.enterContext(grpc.insecure_channel(self.relay.address, direct))
        self.requests, self.acks = self.open_ingest(far)
        self.ids = itertools.count()

    def open_ingest(self, channel):
        requests = queue.Queue()
        self.addCleanup(requests.put, None)
        rpc = channel.stream_stream("/rvsm.v1.MapService/Ingest")
        return requests, rpc(iter(requests.get, None))

    def send_scan(self):
        """Of 200 kB, like a compact one."""
        batch = {"source": "far", "id": next(self.ids), "labels": [40] * 8000}
        batch["map_points"] = {"xyz": np.ones((8000, 3)).tobytes()}
        self.requests.put(api("ingest").IngestRequest(map="m", batch=batch).SerializeToString())

    def send_until(self, condition):
        def step():
            self.send_scan()
            next(self.acks)
            return condition(self.relay.window)

        eventually(step)

    def test_a_round_trip_carries_many_scans(self):
        self.send_until(lambda window: window > 3_600_000)
        before = self.info()["batches"]
        self.relay.replies.clear()
        for _ in range(8):
            self.send_scan()
        eventually(lambda: self.info()["batches"] == before + 8)
        self.relay.replies.set()

    def test_many_streams_share_what_one_would_get(self):
        self.send_until(lambda window: window > 3_600_000)
        others = [self.open_ingest(self.channel()) for _ in range(50)]
        self.send_until(lambda window: 50 * window < 6_000_000)
        for requests, _ in others:
            requests.put(None)
        self.send_until(lambda window: window > 1_000_000)


if __name__ == "__main__":
    unittest.main()
