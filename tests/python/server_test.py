"""The client, the uploader and the local map, against a running server."""

import os
import signal
import unittest
from unittest import mock

import harness
import numpy as np
from certificates import certify
from numpy.testing import assert_array_equal
from worlds import (
    BOX,
    LOCAL_QUERIES,
    NEAR,
    PLACES,
    assert_same,
    assert_same_answers,
    drive,
    filled,
    mapped,
    pose_at,
)

import rvsm

DRIVE = drive()


class Served(harness.ServedTest):
    def test_a_client_and_a_local_map_give_the_mapper_s_answers(self):
        client, mapper = filled(self.address, DRIVE), mapped(DRIVE)
        assert_same_answers(client, mapper)
        self.assertEqual(client.spec, mapper.spec)
        assert_array_equal(self.query(PLACES), mapper.query(PLACES).probabilities)

        with rvsm.LocalMap(client, BOX, max_distance_m=2) as local:
            self.stop()
            assert_same_answers(local, mapper, LOCAL_QUERIES)
            harness.eventually(lambda: local.state().link_error)
            with self.assertRaisesRegex(rvsm.InvalidArgument, "does not lie in the local map"):
                local.grid(np.add(NEAR, 100), 1)
        with self.assertRaisesRegex(rvsm.Error, "the local map is closed"):
            local.query(PLACES)
        with self.assertRaises(ConnectionError):
            client.query(PLACES)

    def test_a_local_map_tells_of_changes_and_moves(self):
        client = rvsm.Client(self.address, "m")
        client.create_map(["a", "b"])
        with rvsm.LocalMap(client, NEAR) as local:
            self.assertEqual(local.wait_for_changes(0).shape, (0, 2, 3))
            client.add([[1, 1, 1], [101, 1, 1]], [0, 1])
            self.assertIn([[0, 0, 0], [4, 4, 4]], local.wait_for_changes().tolist())
            local.move_to(np.add(NEAR, [100, 0, 0]))
            harness.eventually(lambda: local.query([101, 1, 1]).names == "b")
            self.assertEqual(local.query([1, 1, 1]).occupancy, rvsm.Occupancy.UNKNOWN)

    def test_batches_are_listed_corrected_and_retracted(self):
        client = rvsm.Client(self.address, "m")
        client.create_map(["a", "b"])
        batch = rvsm.Batch([[1.1, 0.1, 0.1]], [1], pose=pose_at(0), time=3)
        client.add(batch)
        self.assertEqual(client.correct_poses({batch.id: pose_at(20)}).changed, 1)
        (listed,) = client.list_batches()
        self.assertEqual(
            (listed.id, listed.time_ns, listed.state), (batch.id, 3 * 10**9, "revisable")
        )
        assert_array_equal(listed.pose, pose_at(20))
        client.wait_until_trained()
        assert_array_equal(client.query([[1.1, 0.1, 1.65], [21.1, 0.1, 1.65]]).names, ["", "b"])
        self.assertEqual(client.retract("python", to_ns=3 * 10**9).changed, 1)
        self.assertTrue(client.add(batch).retracted)

    def test_costs_go_by_name_when_a_map_is_made_anew_with_other_classes(self):
        client, other = filled(self.address, DRIVE), rvsm.Client(self.address, "m")
        other.delete_map()
        with self.assertRaisesRegex(LookupError, "m"):
            client.query(PLACES)
        other.create_map(client.spec.classes[::-1], body=client.spec.body)
        other.add(DRIVE[2])
        other.wait_until_trained()
        self.assertEqual([one.name for one in other.list_maps()], ["m"])
        costmap = client.costmap(BOX, vehicle=rvsm.Vehicle(costs={"road": 254}))
        self.assertEqual(costmap.cost_at([4, 0]), rvsm.BLOCKED_COST)

    def test_a_silent_server_ends_in_the_timeout(self):
        client = rvsm.Client(self.address, "m", timeout=0.2)
        self.server.send_signal(signal.SIGSTOP)
        with self.assertRaises(TimeoutError):
            client.describe()

    def test_an_uploader_spools_while_the_server_is_away(self):
        self.stop()
        options = {
            "when_full": "refuse-newest",
            "spool": self.folder / "spool",
            "compact_step_m": 0,
        }
        with rvsm.Uploader(self.address, "m", **options) as uploader:
            for batch in DRIVE:
                uploader.add(batch)
            with self.assertRaises(rvsm.DeadlineExceeded):
                uploader.flush(0.1)
            self.assertIn(self.address, harness.eventually(lambda: uploader.stats().link_error))
        self.start()
        with rvsm.Uploader(self.address, "m", classes="semantic-kitti", **options) as uploader:
            uploader.flush()
            self.assertEqual((uploader.stats().recovered, uploader.stats().acknowledged), (4, 4))
            uploader.add(DRIVE[0], time=1, id=DRIVE[0].id)
            with self.assertRaises(rvsm.AlreadyExists):
                uploader.flush()
            self.assertIn(str(DRIVE[0].id), uploader.stats().last_rejection)
        client = rvsm.Client(self.address, "m")
        client.wait_until_trained()
        assert_same(client.query(PLACES), mapped(DRIVE).query(PLACES))

    def test_an_uploader_without_a_spool_says_what_it_cannot_keep(self):
        self.stop()
        uploader = rvsm.Uploader(
            self.address, "m", when_full="refuse-newest", max_bytes=1 << 20, compact_step_m=0
        )
        with self.assertRaises(rvsm.ResourceExhausted):
            for batch in DRIVE:
                uploader.add(batch)
        with self.assertWarnsRegex(rvsm.DataWarning, "1 batches unsent"):
            uploader.close()

    def test_tls_and_tokens(self):
        certify(self.folder, "ca"), certify(self.folder, "server", "ca")
        tokens = {
            role: harness.rvsm(
                "token", "add", role, "--tokens", "t", "--role", role, cwd=self.folder
            ).stdout
            for role in ("admin", "read")
        }
        self.restart("--tokens", "t", "--tls-cert", "server.pem", "--tls-key", "server.key")
        ca = self.folder / "ca.pem"
        saved = self.write("admin.token", tokens["admin"].replace("\n", "\r\n").encode("utf-16"))
        rvsm.Client(self.address, "m", tls_ca=ca, token_file=saved).create_map("nyu13")
        with mock.patch.dict(
            os.environ, RVSM_SERVER=self.address, RVSM_TLS_CA=str(ca), RVSM_TOKEN=tokens["read"]
        ):
            reader = rvsm.Client(map="m")
            with self.assertRaises(rvsm.AccessDenied) as caught:
                rvsm.Client(map="m", token="wrong").describe()
        self.assertEqual(caught.exception.code, "UNAUTHENTICATED")
        self.assertEqual(len(reader.spec.names), 13)
        with self.assertRaises(PermissionError):
            reader.add([[1, 2, 3]])
        with self.assertRaisesRegex(rvsm.Unavailable, "may need TLS"):
            rvsm.Client(self.address, "m", connect_timeout=2)


if __name__ == "__main__":
    unittest.main()
