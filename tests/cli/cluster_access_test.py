"""A node's settings, and its credentials for NATS."""

import contextlib
import subprocess
import unittest

from clusters import LAYOUT, ClusterTest, Node
from harness import rvsm


class Access(ClusterTest):
    def certify(self, name, hosts):
        options = [
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:P-256",
            "-nodes",
            "-subj",
            "/CN=x",
        ]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        if hosts:
            files += ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", f"subjectAltName={hosts}"]
        command = ["openssl", "req", "-x509", *options, *files]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def assert_turned_away(self, message, *flags, host="127.0.0.1"):
        node = Node(self, "x", f"--nats={host}:{self.port}", "--shards=0", *LAYOUT, *flags)
        node.await_log(message)
        with contextlib.suppress(OSError):  # It may have exited.
            self.assertNotEqual(node.get("/readyz")[0], 200)
        self.assertNotIn("serving", node.log.read_text())
        self.assertNotIn("sesame", node.log.read_text())
        node.kill()

    def test_nodes_meet_through_tls_with_a_password_and_certificates(self):
        for name, hosts in (("ca", ""), ("other", ""), ("nats", "DNS:localhost"), ("n", "DNS:n")):
            self.certify(name, hosts)
        self.nats.kill()
        self.start_nats(
            "tls {cert_file: nats.pem, key_file: nats.key, ca_file: ca.pem, verify: true}\n"
            'authorization {user: rvsm, password: "sesame:1"}'
        )
        secret = "--nats-credentials", self.write("secret", "\ufeffrvsm:sesame:1\r\n")
        own = "--nats-cert=n.pem", "--nats-key=n.key"
        wrong = "--nats-credentials", self.write("wrong", "rvsm:sesame")
        trust = "--nats-ca=ca.pem"
        self.assert_turned_away("refused the credentials", trust, *own, *wrong, host="localhost")
        self.assert_turned_away("TLS", "--nats-ca=other.pem", *own, *secret, host="localhost")
        self.assert_turned_away("TLS", trust, *own, *secret)  # The name is another.
        self.assert_turned_away("NATS", trust, *secret, host="localhost")
        self.assert_turned_away("TLS", *secret, host="localhost")

        place = f"--nats=tls://localhost:{self.port}", *LAYOUT, trust, *own, *secret
        a, b = (
            Node(self, name, *place, f"--shards={s}") for name, s in (("a", "0,1"), ("b", "2,3"))
        )
        b.ready()
        self.create(a.ready())
        self.ingest([a, b], range(20))
        self.assert_same(a, b)
        self.assertNotIn("out of touch", a.log.read_text() + b.log.read_text())

    def test_a_token_will_do_and_a_lone_server_cannot_hold_three_copies(self):
        self.nats.kill()
        self.start_nats("authorization {token: sesame}")
        self.assert_turned_away("refused the credentials")
        secret = "--nats-credentials", self.write("secret", "sesame\n")
        node = Node(self, "a", f"--nats=127.0.0.1:{self.port}", "--shards=0", *secret)
        node.await_log("give --nats-replicas 1")
        self.create(self.launch("a", "all", *secret).ready())

    def test_wrong_settings_are_named(self):
        nats = f"--nats=127.0.0.1:{self.port}"
        for flags, message in (
            (["--shards=0"], "need --nats"),
            ([nats], "needs --shards"),
            ([nats, "--shards=3-1"], "a list such as 0-5,11"),
            ([nats, "--shards=0,,1"], "a list such as 0-5,11"),
            ([nats, "--shards=4", *LAYOUT], "the cluster's are 0 to 3"),
            ([nats, "--shards=0", "--shard-count=257"], "from 1 to 256"),
            ([nats, "--shards=0", "--region-tiles=12"], "a multiple of 8"),
            ([nats, "--shards=0", "--cluster-name=a.b"], "no dot"),
            ([nats, "--shards=0", "--nats-ca=absent.pem"], "cannot read absent.pem"),
            (["--nats=127.0.0.1", "--shards=0"], "a list of HOST:PORT"),
            (["--nats=nats://rvsm:sesame@127.0.0.1:1", "--shards=0"], "use --nats-credentials"),
            (["--nats=nats.invalid:4222", "--shards=0"], "could change the maps"),
        ):
            with self.subTest(flags):
                ports = "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--data=x"
                done = rvsm("serve", *ports, *flags, cwd=self.folder)
                self.assert_refused(done, message)
                self.assertNotIn("sesame", done.stderr)


if __name__ == "__main__":
    unittest.main()
