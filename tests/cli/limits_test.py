"""What a stock gRPC client can and cannot send."""

import queue
import unittest

import grpc
import numpy as np
import zstandard
from harness import ServedTest, api, call, eventually, yard

IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]


def varints(values):
    out = bytearray()
    for value in map(int, values):
        while value >= 128:
            out.append(value & 127 | 128)
            value >>= 7
        out.append(value)
    return bytes(out)


class Limits(ServedTest):
    def setUp(self):
        super().setUp()
        self.ok("ingest", self.save("a.npy", [[0.0, 50, 0, 40]]), "--classes", "semantic-kitti")

    def send(self, **fields):
        request = api("ingest").IngestRequest(map="m", batch={"source": "py", **fields})
        (reply,) = call(self.channel(), "Ingest", request)
        return api("ingest").IngestResponse.FromString(reply)

    def test_compact_points_can_be_written_from_the_protocols_comments(self):
        steps = np.diff(np.rint((yard()[:, :3] - [0, 0, 2]) / 0.05).astype(int), axis=0, prepend=0)
        columns = varints((steps << 1 ^ steps >> 63).T.ravel()) + varints(yard()[:, 3])
        points = {
            "map_from_sensor": IDENTITY[:11] + [2],
            "step_m": 0.05,
            "count": len(steps),
            "columns": zstandard.compress(columns),
        }
        self.assertEqual(self.send(compact_points=points).points.accepted, len(steps))
        self.snapshot()
        self.assertEqual(list(self.query([[5, 0, 0.1], [10.1, 0, 1.5]]).argmax(axis=1)), [8, 12])
        points["columns"] = zstandard.compress(bytes(200_000_000))
        self.assertIn("not a Zstandard frame of", self.send(compact_points=points).refusal.message)

    def test_a_batch_past_a_limit_is_refused_by_name(self):
        def refusal(xyz, source="py"):
            points = {"xyz": np.asarray(xyz, "f8").tobytes()}
            return self.send(map_points=points, labels=[40] * len(xyz), source=source).refusal

        self.assertIn("the limit is 2000000", refusal(np.zeros((2_000_001, 3))).message)
        self.assertIn(
            "more than 65536 tiles", refusal(np.arange(70_000)[:, None] * [4, 0, 0]).message
        )
        for name in ("", "a\0b", "../x", 'a"}\n', "x" * 65):
            self.assertIn("source name", refusal([[0, 0, 0]], name).message)
        far = {"map_from_sensor": IDENTITY[:11] + [2e8]}
        self.assertIn("within 1e+08 m", self.send(sensor_points=far).refusal.message)
        self.assertEqual(self.info()["batches"], 1)

    def test_a_request_that_is_too_large_or_no_request_at_all_is_refused(self):
        for method, request, message in [
            ("CreateMap", b"\x12\x00" * 1_000_000, "the limit for CreateMap is 1048576"),
            ("Watch", b"\x2a\x00" * 3_000_000, "the limit for Watch is 4194304"),
            ("Ingest", b"\xff", "not a rvsm.v1.IngestRequest"),
            ("Ingest", bytes(65 << 20), "larger than max"),
        ]:
            self.assertRaisesRegex(
                grpc.RpcError, message, list, call(self.channel(), method, request)
            )
        self.assertRaisesRegex(grpc.RpcError, "no request", list, call(self.channel(), "ListMaps"))
        describe = self.channel().unary_unary("/rvsm.v1.MapService/DescribeMap")
        with self.assertRaisesRegex(grpc.RpcError, "gzip' is disabled"):
            describe(b"\x0a\x01m", compression=grpc.Compression.Gzip)

    def test_streams_past_the_limit_are_refused_and_leave_room_for_queries(self):
        self.restart("--max-streams", 3)
        pending = queue.Queue()
        ingest = self.channel().stream_stream("/rvsm.v1.MapService/Ingest")
        for _ in range(3):
            self.addCleanup(pending.put, None)

            def requests():
                yield b""
                pending.get()

            stream = ingest(requests())
            next(stream)
            self.addCleanup(stream.cancel)
        refused = self.run_command("ingest", "a.npy")
        self.assert_refused(refused, "its limit of 3 Ingest calls open")
        self.assertEqual(self.query([[0.0, 50, 0]], "--field", "occupancy") > 0.5, [True])
        pending.put(None)
        eventually(lambda: self.run_command("ingest", "a.npy").returncode == 0)


if __name__ == "__main__":
    unittest.main()
