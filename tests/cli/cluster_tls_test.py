"""A node's TLS handshakes with NATS: whom it trusts, what it presents, and when it gives up."""

import contextlib
import os
import socket
import threading
import unittest
from unittest import mock

import grpc
from certificates import certify, install
from clusters import LAYOUT, ClusterTest, Node
from harness import eventually, free_port
from map_views import ask


class StalledNats:
    """Asks for TLS as NATS does, and then says nothing more."""

    def __init__(self, test, port):
        self.listener = socket.create_server(("127.0.0.1", int(port)))
        self.handshakes = []
        threading.Thread(target=self.serve, daemon=True).start()
        test.addCleanup(lambda: [one.close() for one in self.handshakes])
        test.addCleanup(self.stop_listening)

    def serve(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self.listener.accept()
                connection.sendall(b'INFO {"tls_required":true,"max_payload":1048576}\r\n')
                connection.recv(1)
                self.handshakes.append(connection)

    def stop_listening(self):
        """The handshakes that have begun stay open."""
        with contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()


class Handshakes(ClusterTest):
    def setUp(self):
        super().setUp()
        certify(self.folder, "ca")
        certify(self.folder, "nats", "ca")
        self.restart_nats()

    def restart_nats(self, more=""):
        self.nats.kill()
        self.start_nats(f"tls {{cert_file: nats.pem, key_file: nats.key, {more}}}")

    def node(self, name, *flags, ports=(), scheme=""):
        servers = ",".join(f"{scheme}localhost:{port}" for port in (self.port, *ports))
        return Node(self, name, f"--nats={servers}", "--shards=all", *LAYOUT, *flags)

    def test_a_node_outlasts_a_stalled_reconnection(self):
        spare = free_port()
        a, b = (self.node(name, "--nats-ca=ca.pem", ports=[spare]) for name in "ab")
        self.create(a.ready())
        b.ready()
        stalled = StalledNats(self, spare)
        self.nats.kill()
        a.await_log(f"the TLS handshake with NATS at 127.0.0.1:{spare} stalled")
        eventually(lambda: a.get("/readyz")[0] == 503)
        self.assertEqual((a.metric("rvsm_node_ready"), a.get("/healthz")[0]), ([0], 200))
        b.await_log("stalled")
        b.stop()
        self.restart_nats()
        eventually(lambda: a.get("/readyz")[0] == 200)
        self.ingest([a], range(3))
        self.assertGreaterEqual(len(stalled.handshakes), 2)

    def test_a_node_outlasts_a_stalled_first_connection(self):
        self.nats.kill()
        stalled = StalledNats(self, self.port)
        a, b = self.node("a", "--nats-ca=ca.pem"), self.node("b")  # NATS asks b for TLS.
        for node in (a, b):
            node.await_log("waiting for NATS")
            self.assertIn("the TLS handshake stalled", node.log.read_text())
            self.assertEqual((node.get("/readyz")[0], node.get("/healthz")[0]), (503, 200))
        b.stop()
        stalled.stop_listening()
        self.restart_nats()
        self.create(a.ready())

    def test_a_named_authority_replaces_those_of_the_system(self):
        certify(self.folder, "other")
        with mock.patch.dict(os.environ, SSL_CERT_FILE=str(self.folder / "ca.pem")):
            a, b = self.node("a", scheme="tls://"), self.node("b", "--nats-ca=other.pem")
        a.ready()
        eventually(lambda: b.process.poll() is not None or "serving" in b.log.read_text())
        self.assertIn("TLS with NATS failed; check --nats-ca", b.log.read_text())

    def test_a_node_reconnects_with_the_last_whole_certificate(self):
        def use(part, name):
            install(self.folder, f"own.{part}", (self.folder / f"{name}.{part}").read_bytes())

        def reconnect(authority):
            self.restart_nats(f"ca_file: {authority}.pem, verify: true")
            eventually(answers)

        def answers():
            with contextlib.suppress(grpc.RpcError):
                return list(ask(a.channel(), "maps", "ListMaps"))

        certify(self.folder, "next-ca")
        for name, authority in (("old", "ca"), ("new", "next-ca")):
            certify(self.folder, name, authority)
        use("pem", "old")
        use("key", "old")
        self.restart_nats("ca_file: ca.pem, verify: true")
        a = self.node("a", "--nats-ca=ca.pem", "--nats-cert=own.pem", "--nats-key=own.key").ready()
        self.create(a)
        use("pem", "new")
        for number in range(2):
            reconnect("ca")
            self.ingest([a], [number])
        self.assertEqual(a.log.read_text().count("own.key is not the key of own.pem"), 1)
        use("key", "new")
        reconnect("next-ca")
        self.ingest([a], [2])
        self.assertEqual(a.log.read_text().count("loaded new TLS certificates from own.pem"), 1)


if __name__ == "__main__":
    unittest.main()
