"""A running server takes up new certificates, on both listeners."""

import http.client
import queue
import signal
import socket
import ssl
import unittest

import grpc
from certificates import certify, install
from harness import ServedTest, api, rvsm
from map_views import ask, connect


class Renewal(ServedTest):
    def setUp(self):
        super().setUp()
        for age in ("old", "new"):
            certify(self.folder, f"{age}-ca")
            certify(self.folder, age, f"{age}-ca")
        for name, source in (("s.pem", "old.pem"), ("s.key", "old.key"), ("ca.pem", "old-ca.pem")):
            install(self.folder, name, self.read(source))
        self.identity = "--tls-cert=s.pem", "--tls-key=s.key"

    def read(self, name):
        return (self.folder / name).read_bytes()

    def presented(self):
        """The names of the certificates of the gRPC and the HTTPS listener."""
        context = ssl.create_default_context()
        context.set_alpn_protocols(["h2"])
        for age in ("old", "new"):
            context.load_verify_locations(self.folder / f"{age}-ca.pem")
        names = []
        for address in (self.address, self.http):
            host, port = address.split(":")
            plain = socket.create_connection((host, port))
            with context.wrap_socket(plain, server_hostname=host) as secured:
                names.append(secured.getpeercert()["subject"][0][0][1])
        return names

    def admits(self, client):
        """Whether gRPC and HTTPS answer a caller with that certificate."""
        own = f"--tls-cert={client}.pem", f"--tls-key={client}.key", "--tls-ca=old-ca.pem"
        done = rvsm("info", "--server", self.address, *own, cwd=self.folder)
        context = ssl.create_default_context(cafile=self.folder / "old-ca.pem")
        context.load_cert_chain(self.folder / f"{client}.pem", self.folder / f"{client}.key")
        page = http.client.HTTPSConnection(self.http, context=context)
        self.addCleanup(page.close)
        try:
            page.request("GET", "/metrics")
            return done.returncode == 0, page.getresponse().status == 200
        except OSError:
            return done.returncode == 0, False

    def change(self, name, content, logged):
        """The next line about TLS must be this one, so none is logged twice."""
        install(self.folder, name, content)
        self.server.send_signal(signal.SIGHUP)
        self.assertIn(logged, self.await_log("TLS"))

    def test_only_a_whole_pair_is_taken_up_and_open_calls_go_on(self):
        self.restart(*self.identity, "--tokens", self.write("tokens", ""))
        token = rvsm("token", "add", "t", "--role=write", "--tokens=tokens", cwd=self.folder).stdout
        self.await_log("loaded 1 tokens")
        token = token.strip()
        channel = self.enterContext(connect(self.address, self.read("old-ca.pem")))
        spec = {"name": "m", "classes": [{"name": "road", "labels": [40]}]}
        next(ask(channel, "maps", "CreateMap", token, spec=spec))
        requests = queue.Queue()
        self.addCleanup(requests.put, None)
        ingest = channel.stream_stream("/rvsm.v1.MapService/Ingest")
        replies = ingest(iter(requests.get, None), metadata=[("authorization", f"Bearer {token}")])

        def acknowledged(number):
            request = api("ingest").IngestRequest(map="m", batch={"source": "s", "id": number})
            requests.put(request.SerializeToString())
            return api("ingest").IngestResponse.FromString(next(replies)).id

        self.assertEqual(acknowledged(1), 1)
        new = self.read("new.pem")
        self.change("s.pem", new, "s.key is not the key of s.pem")
        self.write("tokens", (self.folder / "tokens").read_text() * 2)  # Marks a later reading.
        self.assertIn("the tokens stay", self.await_log("stay as they were"))
        self.assertEqual(self.presented(), ["old", "old"])
        self.change("s.pem", new + self.read("new-ca.pem")[:200], "cannot use s.pem")
        install(self.folder, "s.key", self.read("new.key"))
        self.change("s.pem", b"", "s.pem holds no CERTIFICATE")
        self.assertEqual(self.presented(), ["old", "old"])
        self.change("s.pem", new, "loaded new TLS certificates from s.pem")
        self.assertEqual(self.presented(), ["new", "new"])
        self.assertEqual(acknowledged(2), 2)
        with (
            self.assertRaises(grpc.RpcError),
            connect(self.address, self.read("old-ca.pem")) as late,
        ):
            next(ask(late, "maps", "ListMaps", token))

    def test_a_new_authority_for_clients_replaces_the_old(self):
        self.restart(*self.identity, "--tls-client-ca=ca.pem")
        self.assertEqual([self.admits("old"), self.admits("new")], [(True, True), (False, False)])
        self.change("ca.pem", self.read("new-ca.pem")[:200], "cannot use ca.pem")
        self.assertEqual(self.admits("old"), (True, True))
        self.change("ca.pem", self.read("new-ca.pem"), "loaded new TLS certificates")
        self.assertEqual([self.admits("old"), self.admits("new")], [(False, False), (True, True)])


if __name__ == "__main__":
    unittest.main()
