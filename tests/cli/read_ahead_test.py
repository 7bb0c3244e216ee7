"""How much a client may send without hearing from the server, which is all that a round trip
carries."""

import concurrent.futures
import contextlib
import queue
import socket
import struct
import threading
import time
import unittest

import grpc
import numpy as np
from harness import ServedTest, api, eventually, rvsm, write_sequence

SETTINGS, INITIAL_WINDOW_SIZE = 4, 4
ALREADY_EXISTS = 6
SCAN_BYTES = 200_000  # Like a compact one.
READ_AHEAD_BYTES = 5_000_000  # A 32nd of what the server shares out of 256 MiB.


class Relay:
    """Passes one connection on, and the server's frames only while `replies` is set."""

    def __init__(self, address):
        host, port = address.split(":")
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.server = socket.create_connection((host, int(port)))
        self.replies = threading.Event()
        self.replies.set()
        self.window, self.sent, self.in_steps = 65535, 0, False
        threading.Thread(target=self.pass_requests, daemon=True).start()

    def pass_requests(self):
        with contextlib.suppress(OSError), self.listener, self.listener.accept()[0] as client:
            threading.Thread(target=self.pass_replies, args=[client], daemon=True).start()
            while data := client.recv(1 << 16):
                self.sent += len(data)
                self.server.sendall(data)

    def pass_replies(self, client):
        frames = queue.Queue()
        threading.Thread(target=self.take_replies, args=[frames], daemon=True).start()
        with contextlib.suppress(OSError):
            for frame in iter(frames.get, None):
                self.replies.wait()
                # Only those that have come by now, so that no answer to them slips through too.
                later = [frames.get() or b"" for _ in range(frames.qsize())]
                if self.in_steps:
                    self.replies.clear()
                client.sendall(frame + b"".join(later))

    def take_replies(self, frames):
        with contextlib.suppress(OSError), self.server, self.server.makefile("rb") as stream:
            while head := stream.read(9):
                body = stream.read(int.from_bytes(head[:3], "big"))
                if head[3] == SETTINGS:
                    settings = dict(struct.iter_unpack(">HI", body))
                    self.window = settings.get(INITIAL_WINDOW_SIZE, self.window)
                frames.put(head + body)
        frames.put(None)

    def settle(self, seconds):
        """Returns the bytes that the client has sent, once it has sent none for so long."""
        before = None
        while before != self.sent:
            before = self.sent
            time.sleep(seconds)
        return before

    def round_trip(self):
        """Lets the server be heard once. Returns the bytes that the client then sent."""
        before, self.in_steps = self.sent, True
        self.replies.set()
        return self.settle(0.15) - before


def scan(number, size=SCAN_BYTES, label=40):
    points = size // 25
    batch = {"source": "far", "id": number, "labels": [label] * points}
    batch["map_points"] = {"xyz": np.ones((points, 3)).tobytes()}
    return api("ingest").IngestRequest(map="m", batch=batch).SerializeToString()


class ReadAhead(ServedTest):
    def serve(self, *flags):
        self.restart(*flags)
        self.ok("ingest", self.save("a.npy", [[0.0, 0, 0, 40]]), "--classes", "semantic-kitti")
        self.relay = Relay(self.address)

    def far_channel(self):
        direct = [("grpc.enable_http_proxy", 0)]
        return self.enterContext(grpc.insecure_channel(self.relay.address, direct))

    def open_ingest(self, channel, *metadata):
        requests = queue.Queue()
        self.addCleanup(requests.put, None)
        rpc = channel.stream_stream("/rvsm.v1.MapService/Ingest")
        return requests, rpc(iter(requests.get, None), metadata=metadata)

    def open_lanes(self, channel, key, count):
        """Returns none if the server has no room for them."""
        headers = [("rvsm-lane", f"{key},{i},{count}") for i in range(count)]
        lanes = [self.open_ingest(channel, header) for header in headers]
        return [lane for lane in lanes if "rvsm-lane" in dict(lane[1].initial_metadata())]

    def ingest_from_afar(self):
        self.serve()
        scene = np.tile([1.0, 1, 1, 40], (7 * SCAN_BYTES // 13, 1))  # A scan is a seventh of it.
        drive = write_sequence(self.folder / "drive", range(100), scene)
        pool = self.enterContext(concurrent.futures.ThreadPoolExecutor())
        self.addCleanup(self.server.kill)
        return pool.submit(rvsm, "ingest", "--server", self.relay.address, "--map", "m", drive)

    def test_a_round_trip_carries_many_scans(self):
        done, rounds = self.ingest_from_afar(), []
        while not done.done():
            rounds.append(self.relay.round_trip())
        self.assertEqual(done.result().returncode, 0, done.result().stderr)
        self.assertEqual(self.info()["batches"], 101)
        self.assertGreater(max(rounds), 8 * SCAN_BYTES, rounds)

    def test_a_server_that_stops_with_batches_on_lanes_says_so(self):
        done = self.ingest_from_afar()
        eventually(lambda: self.relay.round_trip() > 3 * SCAN_BYTES)
        self.server.terminate()
        self.relay.in_steps = False
        self.relay.replies.set()
        self.assert_refused(done.result(), "is unavailable")
        self.assertEqual(self.server.wait(), 0)

    def test_with_wide_windows_a_round_trip_carries_many_scans_on_one_call(self):
        self.serve("--wide-windows")
        requests, acks = self.open_ingest(self.far_channel())
        requests.put(scan(0))
        next(acks)
        self.relay.replies.clear()
        for number in range(1, 9):
            requests.put(scan(number))
        eventually(lambda: self.info()["batches"] == 10)
        self.relay.replies.set()

    def test_many_streams_may_send_little_that_is_not_being_read(self):
        self.serve("--memory-mib", 256)
        channel = self.far_channel()
        streams = [self.open_ingest(channel) for _ in range(50)]
        for number, (requests, acks) in enumerate(streams):
            requests.put(scan(number))
            next(acks)
        self.assertLess(50 * self.relay.window, READ_AHEAD_BYTES)

    def test_lanes_share_what_one_sender_would_get(self):
        self.serve("--memory-mib", 256)
        channel = self.far_channel()

        def bytes_taken_early(lanes, at_least):
            lanes[0][0].put(scan(0, 500_000))
            next(lanes[0][1])
            before = self.relay.sent
            for requests, _ in lanes[2:]:  # They wait for the second lane, which is silent.
                requests.put(scan(1, 500_000))
            eventually(lambda: self.relay.sent > before + at_least)
            return self.relay.settle(1) - before - len(lanes) * self.relay.window

        first = self.open_lanes(channel, 1, 16)
        self.assertLess(bytes_taken_early(first, 3_000_000), READ_AHEAD_BYTES)
        others = [self.open_lanes(channel, key, 16) for key in range(2, 8)]
        self.assertEqual([len(lanes) for lanes in others], [16, 16, 16, 0, 0, 0])
        self.assertLess(bytes_taken_early(others[0], 500_000), READ_AHEAD_BYTES / 4)

    def test_a_batch_that_is_too_large_to_wait_for_its_turn_ends_its_lane(self):
        self.serve("--memory-mib", 256)
        lanes = self.open_lanes(self.far_channel(), 1, 4)
        lanes[2][0].put(scan(2, 3 * READ_AHEAD_BYTES))
        self.assertEqual(list(lanes[2][1]), [])
        for number in (0, 1):  # Those before it still count.
            lanes[number][0].put(scan(number))
            next(lanes[number][1])
        self.assertEqual(self.info()["batches"], 3)

    def test_the_sdk_sends_again_what_the_server_had_no_room_for(self):
        self.serve("--memory-mib", 256)
        scene = np.tile([1.0, 1, 1, 40], (7 * SCAN_BYTES // 13, 1))
        drive = write_sequence(self.folder / "drive", range(60), scene)
        # The second arrives while the first is still on its way.
        for number, size in ((49, 15_000_000), (50, 10_500_000)):
            np.ones((size // 13, 4), "f4").tofile(drive / f"velodyne/{number:06}.bin")
            np.full(size // 13, 40, "u4").tofile(drive / f"labels/{number:06}.label")
        with concurrent.futures.ThreadPoolExecutor() as pool:
            done = pool.submit(rvsm, "ingest", "--server", self.relay.address, "--map", "m", drive)
            while not done.done():
                self.relay.round_trip()
        self.assertEqual(done.result().returncode, 0, done.result().stderr)
        self.assertIn(" in 60 batches", done.result().stdout)
        self.assertGreater(self.relay.sent, 58 * SCAN_BYTES + 15_000_000 + 2 * 10_000_000)

    def test_lanes_keep_the_order_and_end_after_a_gap(self):
        self.serve("--max-streams", 1)
        lanes = self.open_lanes(self.far_channel(), 1, 3)
        lanes[1][0].put(scan(7, label=50))
        eventually(lambda: self.relay.sent > SCAN_BYTES)
        lanes[0][0].put(scan(7))
        acks = [api("ingest").IngestResponse.FromString(next(acks)) for _, acks in lanes[:2]]
        self.assertEqual([ack.refusal.code for ack in acks], [0, ALREADY_EXISTS])
        lanes[0][0].put(scan(8))
        lanes[2][0].put(None)
        self.assertEqual(list(lanes[0][1]), [])
        self.assertEqual(self.info()["batches"], 2)


if __name__ == "__main__":
    unittest.main()
