"""How the package lives with the rest of a Python process: threads, signals, exit and gRPC."""

import signal
import subprocess
import sys
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

import harness
import numpy as np
from worlds import BOX, assert_same, drive, mapped

import rvsm


class Interrupted(Exception):
    pass


def python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options
    )
    return done.returncode, done.stdout, done.stderr


class Process(harness.ServedTest):
    def assert_interrupted(self, call):
        """A handler's exception comes out of the call, as Ctrl-C's does."""

        def handle(*_):
            raise Interrupted

        signal.signal(signal.SIGALRM, handle)
        with self.assertRaises(Interrupted):
            signal.setitimer(signal.ITIMER_REAL, 0.1)
            call()

    def test_a_signal_ends_training_and_the_next_call_goes_on(self):
        random = np.random.default_rng(0)
        mapper = rvsm.Mapper(["a", "b", "c"])
        mapper.add(random.uniform(0, [60, 60, 1], (300_000, 3)), random.integers(0, 3, 300_000))
        self.assert_interrupted(lambda: mapper.query([1, 1, 1]))
        pending = mapper.describe().pending_tiles
        self.assertGreater(pending, 0)
        mapper.train(0)
        self.assertEqual(mapper.describe().pending_tiles, pending - 1)

    def test_a_signal_ends_each_wait_for_a_silent_server(self):
        client = rvsm.Client(self.address, "m")
        client.create_map(["a", "b"])
        local = self.enterContext(rvsm.LocalMap(client, BOX))
        self.server.send_signal(signal.SIGSTOP)
        uploader = self.enterContext(rvsm.Uploader(self.address, "m", when_full="drop-oldest"))
        uploader.add([[1, 2, 3]])
        for call in (
            lambda: rvsm.Client(self.address, "m", connect_timeout=1e4),
            lambda: client.query(np.zeros((100_000, 3))),
            lambda: client.mesh(BOX),
            client.wait_until_trained,
            local.wait_for_changes,
            uploader.flush,
        ):
            self.assert_interrupted(call)
        self.server.send_signal(signal.SIGCONT)
        uploader.flush()
        self.assertEqual(client.describe().batches, 1)

    def test_other_threads_run_while_one_is_in_the_map(self):
        # Without this, Python itself would take the GIL from the other thread now and then.
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1000)
        mapper, inside, overlaps = mapped(drive()), [False], []

        def train():
            inside[0] = True
            mapper.train()
            inside[0] = False

        thread = threading.Thread(target=train)
        thread.start()
        while thread.is_alive():
            overlaps.append(inside[0])
            time.sleep(0.001)
        self.assertIn(True, overlaps)

    def test_threads_add_and_ask_at_once(self):
        batches, mapper = drive()[:1] * 4, rvsm.Mapper("semantic-kitti")
        places = np.random.default_rng(0).uniform(*BOX, (5000, 3))

        def work(batch):
            added = mapper.add(batch)
            return added.duplicate, mapper.query(places)

        with ThreadPoolExecutor(4) as pool:
            duplicates, answers = zip(*pool.map(work, batches), strict=True)
        self.assertEqual(sorted(duplicates), [False, True, True, True])
        for one in answers:
            assert_same(one, mapped(batches).query(places))

    def test_a_program_ends_quietly_with_all_still_at_work(self):
        code = f"""if True:
            import threading, time, numpy, rvsm
            client, mapper = rvsm.Client("{self.address}", "m"), rvsm.Mapper(["a", "b"])
            client.create_map(["a", "b"])
            local = rvsm.LocalMap(client, {BOX})
            uploader = rvsm.Uploader("{self.address}", "m", when_full="drop-oldest", spool="spool")
            def ask(one):
                while True:
                    one.query(numpy.zeros((1000, 3)))
            for one in client, mapper, local:
                threading.Thread(target=ask, args=[one], daemon=True).start()
            uploader.add([[1, 2, 3]])
            time.sleep(0.2)
        """
        for _ in range(5):
            self.assertEqual(python(code, cwd=self.folder), (0, "", ""))

    def test_a_program_on_the_generated_api_works_beside_the_package(self):
        protos = (harness.ROOT / "proto/rvsm/v1").glob("*.proto")
        subprocess.run(
            ["protoc", f"-I{harness.ROOT}/proto", f"--python_out={self.folder}", *protos],
            check=True,
        )
        code = f"""if True:
            import grpc
            from rvsm.v1 import maps_pb2
            import rvsm
            rvsm.Client("{self.address}", "m").create_map("nyu13")
            channel = grpc.insecure_channel("{self.address}", [("grpc.enable_http_proxy", 0)])
            reply = channel.unary_unary("/rvsm.v1.MapService/ListMaps")(b"")
            print(maps_pb2.ListMapsResponse.FromString(reply).maps[0].spec.name, rvsm.__version__)
        """
        version = harness.rvsm("--version").stdout.split()[-1]
        self.assertEqual(python(code, cwd=self.folder), (0, f"m {version}\n", ""))
        for name in "pyproject.toml", "ros/rvsm_ros/package.xml", "ros/rvsm_ros/setup.py":
            self.assertRegex((harness.ROOT / name).read_text(), rf'version(>| ?= ?"){version}\b')


if __name__ == "__main__":
    unittest.main()
