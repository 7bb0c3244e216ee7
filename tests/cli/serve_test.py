import signal
import unittest
import urllib.request

import grpc
import numpy as np
from harness import ServedTest, rvsm, yard


class Serve(ServedTest):
    def test_sigterm_exits_zero_and_a_restart_gives_the_same_answers(self):
        self.ok("ingest", self.save("a.npy", yard()), "--classes", "semantic-kitti", "--wait")
        before, info = self.query(yard()[:, :3]), self.info()
        self.server.send_signal(signal.SIGTERM)
        self.assertEqual(self.server.wait(), 0)
        self.assert_refused(self.run_command("info"), f"cannot reach a server at {self.address}")
        self.start()
        np.testing.assert_array_equal(self.query(yard()[:, :3]), before)
        self.assertEqual(self.info(), info)

    def test_a_busy_port_and_a_locked_folder_are_refused(self):
        def serve(data, listen, http):
            return rvsm("serve", "--data", self.folder / data, "--listen", listen, "--http", http)

        free = "127.0.0.1:0"
        self.assert_refused(serve("b", self.address, free), "in use; choose another --listen")
        self.assert_refused(serve("b", free, self.http), "in use; choose another --http")
        self.assert_refused(serve("b", "7461", free), "--listen needs HOST:PORT")
        self.assertFalse((self.folder / "b").exists())
        self.assert_refused(serve("rvsm-data", free, free), "locked by another server")

    def test_metrics_count_what_happened(self):
        cloud = np.vstack([yard(), [np.nan, 0, 0, 40]])
        for _ in range(2):
            self.ok("ingest", self.save("a.npy", cloud), "--classes", "semantic-kitti", "--wait")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{self.http}/metrics") as reply:
            lines = [line for line in reply.read().decode().splitlines() if line[0] != "#"]
        metrics = {name: float(value) for name, value in map(str.split, lines)}
        expected = {
            'rvsm_points_total{map="m"}': len(yard()),
            'rvsm_batches_total{map="m"}': 1,
            "rvsm_duplicate_batches_total": 1,
            'rvsm_dropped_points_total{map="m",reason="non_finite"}': 1,
            'rvsm_pending_tiles{map="m"}': 0,
            'rvsm_staleness_seconds{map="m"}': 0,
            'rvsm_model_bytes{map="m"}': self.info()["model_bytes"],
            'rvsm_request_seconds_count{method="Ingest"}': 2,
            'rvsm_request_errors_total{code="NOT_FOUND",method="DescribeMap"}': 1,
        }
        self.assertEqual({name: metrics.get(name) for name in expected}, expected)
        self.assertGreaterEqual(metrics["rvsm_training_seconds_count"], self.info()["tiles"])
        self.assertGreater(metrics["rvsm_store_bytes"], 24 * len(yard()))

    def test_health_and_reflection_answer_a_stock_client(self):
        with grpc.insecure_channel(self.address, [("grpc.enable_http_proxy", 0)]) as channel:
            check = channel.unary_unary("/grpc.health.v1.Health/Check")
            self.assertEqual(check(b"\x0a\x12rvsm.v1.MapService"), b"\x08\x01")  # SERVING
            reflect = channel.stream_stream(
                "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
            )
            (services,) = reflect(iter([b"\x3a\x00"]))  # list_services
            self.assertIn(b"rvsm.v1.MapService", services)


if __name__ == "__main__":
    unittest.main()
