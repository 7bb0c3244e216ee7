"""Tokens and TLS, on every RPC and every page."""

import hashlib
import http.client
import queue
import signal
import ssl
import subprocess
import unittest

import grpc
from harness import ROOT, ServedTest, api, call, rvsm, yard

Code = grpc.StatusCode
ROLES = ["read", "write", "admin"]

# A new RPC or page fails the tests below until it has a line here.
ROLE_OF_RPC = {
    "CreateMap": "write",
    "DescribeMap": "read",
    "ListMaps": "read",
    "DeleteMap": "admin",
    "Ingest": "write",
    "WaitUntilTrained": "read",
    "ListBatches": "read",
    "CorrectPoses": "write",
    "RetractBatches": "write",
    "QueryPoints": "read",
    "QueryGrid": "read",
    "QuerySurface": "read",
    "GetCostmap": "read",
    "CheckPath": "read",
    "CastRays": "read",
    "QueryMesh": "read",
    "QueryDistances": "read",
    "QueryDistanceGrid": "read",
    "CheckTrajectories": "read",
    "FindObjects": "read",
    "Align": "read",
    "SaveMap": "read",
    "ListZones": "read",
    "SetZone": "admin",
    "RemoveZone": "admin",
    "AddClass": "admin",
    "SetCalibration": "admin",
    "Watch": "read",
    "Backup": "admin",
}
PAGES_OF_ONE_MAP = {
    f"/viewer/{name}"
    for name in ("status", "place", "surface", "mesh", "vectors", "costmap", "slice", "zones")
}
GUARDED_PAGES = PAGES_OF_ONE_MAP | {"/metrics", "/viewer/maps"}
PROBES = {"/healthz", "/readyz"}
VIEWER_FILES = {
    "/" if path.name == "index.html" else f"/viewer/{path.name}": path
    for path in (ROOT / "server/viewer/page").iterdir()
}


def methods():
    return api("service").DESCRIPTOR.services_by_name["MapService"].methods


def request_for(method, map_name, source):
    """A request that names the map and the source wherever it can."""
    module = api(method.input_type.file.name.removeprefix("rvsm/v1/").removesuffix(".proto"))
    request = getattr(module, method.input_type.name)()
    fields = method.input_type.fields_by_name
    if "map" in fields:
        request.map = map_name
    if "spec" in fields:
        request.spec.name = map_name
    if "source" in fields:
        request.source = source
    if "batch" in fields:
        request.batch.source = source
    return request


class Tokens(ServedTest):
    def start(self, *flags):
        if not hasattr(self, "secrets"):
            self.secrets = {role: self.add(role, "--role", role) for role in ROLES}
            self.secrets["mapped"] = self.add("mapped", "--role", "admin", "--maps", "m,n")
            self.secrets["rover"] = self.add("rover", "--role", "write", "--source", "rover")
        super().start("--tokens", "tokens", *flags)

    def token(self, *args):
        return rvsm("token", *args, "--tokens", "tokens", cwd=self.folder)

    def add(self, name, *flags):
        secret = self.token("add", name, *flags).stdout
        (self.folder / name).write_text(secret)
        return secret.strip()

    def denial(self, method, token, map_name="m", source="rover"):
        """The code if access was refused, and None for any other outcome."""
        request = request_for(method, map_name, source)
        try:
            list(call(self.channel(), method.name, request, token=self.secrets.get(token, token)))
        except grpc.RpcError as error:
            self.assertNotEqual(error.code(), Code.UNIMPLEMENTED, method.name)
            if error.code() in (Code.UNAUTHENTICATED, Code.PERMISSION_DENIED):
                return error.code()
        return None

    def get(self, path, token=None, verb="GET"):
        connection = http.client.HTTPConnection(self.http)
        self.addCleanup(connection.close)
        secret = self.secrets.get(token, token)
        connection.request(
            verb, path, headers={"Authorization": f"Bearer {secret}"} if token else {}
        )
        reply = connection.getresponse()
        return reply.status, reply.read().decode(errors="replace")

    def test_every_rpc_needs_a_token_of_its_role(self):
        self.assertEqual({method.name for method in methods()}, set(ROLE_OF_RPC))
        digest = hashlib.sha256(self.secrets["admin"].encode()).hexdigest()
        for method in methods():
            for wrong in (None, "guess", self.secrets["admin"][:-1], digest):
                self.assertEqual(self.denial(method, wrong), Code.UNAUTHENTICATED, method.name)
            for role in ROLES:
                enough = ROLES.index(role) >= ROLES.index(ROLE_OF_RPC[method.name])
                expected = None if enough else Code.PERMISSION_DENIED
                self.assertEqual(self.denial(method, role), expected, (method.name, role))

    def test_every_rpc_keeps_to_the_maps_and_the_source_of_a_token(self):
        def denied(*args):
            return {method.name for method in methods() if self.denial(method, *args)}

        self.assertEqual(denied("mapped", "n"), {"Backup"})
        self.assertEqual(denied("mapped", "other"), set(ROLE_OF_RPC) - {"ListMaps"})
        self.assertEqual(
            denied("rover", "m", "other") - denied("rover"),
            {"Ingest", "CorrectPoses", "RetractBatches"},
        )
        cloud = ("ingest", self.save("a.npy", yard()), "--classes", "semantic-kitti")
        refused = self.run_command(*cloud, "--token-file", "rover")
        self.assert_refused(refused, 'token rover is for source rover, not "files"')
        server = ("--server", self.address, "--token-file")
        rvsm(*cloud, "--map", "secret", *server, self.folder / "write")
        self.assertIn("secret", rvsm("info", *server, self.folder / "read").stdout)
        self.assertNotIn("secret", rvsm("info", *server, self.folder / "mapped").stdout)

    def test_each_request_of_a_stream_is_checked(self):
        (ingest,) = [method for method in methods() if method.name == "Ingest"]
        requests = request_for(ingest, "m", "rover"), request_for(ingest, "other", "rover")
        replies = call(self.channel(), "Ingest", *requests, token=self.secrets["mapped"])
        next(replies)
        self.assertRaisesRegex(grpc.RpcError, "is not for map", next, replies)

    def test_every_page_but_health_and_the_viewers_own_files_needs_a_token(self):
        status, text = self.get("/other", "read")
        self.assertEqual(status, 404)
        self.assertEqual(
            set(text.split(":")[1].split()), GUARDED_PAGES | PROBES | set(VIEWER_FILES)
        )
        self.assertEqual({self.get(path) for path in PROBES}, {(200, "ok\n")})
        for path, file in VIEWER_FILES.items():
            self.assertEqual(self.get(path), (200, file.read_text()))
        cloud = ("ingest", self.save("a.npy", yard()), "--classes=nyu13", "--token-file=write")
        rvsm(*cloud, "--map=secret", "--server", self.address, cwd=self.folder)
        for path in GUARDED_PAGES:
            url = path + "?map=secret&at=0,0,0&box=0,0,0,1,1,1&reach=1&resolution=1"
            statuses = [self.get(url, token)[0] for token in (None, "guess", "mapped", "read")]
            self.assertEqual(
                statuses, [401, 401, 200 if path == "/viewer/maps" else 403, 200], path
            )
            self.assertEqual(self.get(url, verb="POST")[0], 401)
        lists = [self.get("/viewer/maps", token)[1] for token in ("mapped", "read")]
        self.assertEqual(lists, ["[]", '["secret"]'])
        self.assertEqual(self.get("/other")[0], 401)

    def test_of_the_standard_services_only_health_is_open(self):
        channel = self.channel()
        self.assertEqual(channel.unary_unary("/grpc.health.v1.Health/Check")(b""), b"\x08\x01")
        reflect = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
        replies = channel.stream_stream(reflect)(iter([b"\x3a\x00"]))
        self.assertRaisesRegex(grpc.RpcError, "UNIMPLEMENTED", next, replies)

    def test_tokens_reload_without_a_restart_and_a_revoked_one_ends_its_streams(self):
        self.ok("ingest", self.save("a.npy", yard()), "--classes", "nyu13", "--token-file", "write")
        request = api("watch").WatchRequest(map="m")
        request.box.max.x = request.box.max.y = request.box.max.z = 1
        pending = queue.Queue()
        pending.put(request.SerializeToString())
        self.addCleanup(pending.put, None)
        watch = self.channel().stream_stream("/rvsm.v1.MapService/Watch")(
            iter(pending.get, None), metadata=[("authorization", "Bearer " + self.secrets["read"])]
        )
        next(watch)
        questions = queue.Queue()
        questions.put(api("query").QueryPointsRequest(map="m", xyz=bytes(24)).SerializeToString())
        self.addCleanup(questions.put, None)
        idle = self.channel().stream_stream("/rvsm.v1.MapService/QueryPoints")(
            iter(questions.get, None), 120, [("authorization", "Bearer " + self.secrets["read"])]
        )
        next(idle)
        self.token("revoke", "read")
        for stream in (watch, idle):
            self.assertRaisesRegex(grpc.RpcError, "unknown or revoked", list, stream)
        self.add("new")
        self.server.send_signal(signal.SIGHUP)
        self.await_log("loaded 5 tokens")
        self.ok("info", "--token-file", "new")
        with open(self.folder / "tokens", "a") as file:
            file.write(f"typo admin sha256:{'0' * 64} map=m\n")
        self.assertIn("tokens line 6: only maps=", self.await_log("stay as they were"))
        self.ok("info", "--token-file", "new")

    def test_the_file_holds_no_secret_and_keeps_its_comments(self):
        path = self.folder / "tokens"
        self.assertEqual(path.stat().st_mode & 0o777, 0o600)
        self.assertNotIn(self.secrets["read"][5:], path.read_text())
        path.write_bytes(
            ("# The fleet\n" + path.read_text()).replace("\n", "\r\n").encode("utf-16")
        )
        self.assert_refused(self.token("add", "read"), "has a token named read")
        self.assertEqual(self.token("revoke", "rover").returncode, 0)
        self.assertTrue(path.read_text().startswith("# The fleet\nread read sha256:"))
        self.assertEqual(len(self.token("list").stdout.splitlines()), 5)

    def test_no_token_goes_in_clear_text_beyond_loopback(self):
        # The address is refused before anything is dialled.
        done = rvsm("info", "--server", "maps.invalid:7461", "--token-file", self.folder / "read")
        self.assert_refused(done, "in clear text")


class HostHeader(ServedTest):
    def status(self, host, path):
        connection = http.client.HTTPConnection(self.http)
        self.addCleanup(connection.close)
        connection.request("GET", path, headers={"Host": host})
        return connection.getresponse().status

    def test_without_credentials_a_foreign_name_is_refused(self):
        self.restart("--http-hosts", "maps.example")
        for path in ("/", "/viewer/maps", "/metrics"):
            for host in (self.http, "localhost:8080", "[::1]:7462", "MAPS.example"):
                self.assertEqual(self.status(host, path), 200, host)
            for host in ("other.example", "localhost.example", "127.0.0.1.example:80", "192.0.2.1"):
                self.assertEqual(self.status(host, path), 403, host)


class Tls(ServedTest):
    def certify(self, name, authority=None):
        signer = ["-CA", f"{authority}.pem", "-CAkey", f"{authority}.key"] if authority else []
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
        names = ["-addext", "subjectAltName=IP:127.0.0.1"]
        # Python 3.13 wants a key usage in every certificate that may sign others.
        role = "basicConstraints=CA:FALSE" if signer else "keyUsage=keyCertSign,digitalSignature"
        names += ["-addext", role]
        command = ["openssl", "req", "-x509", *key, *files, *names, *signer]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        return "--tls-cert", f"{name}.pem", "--tls-key", f"{name}.key"

    def setUp(self):
        super().setUp()
        self.certify("ca")
        self.identity = self.certify("server", "ca")

    def list_maps(self, *flags):
        return rvsm("info", "--server", self.address, *flags, cwd=self.folder)

    def metrics_status(self, client=None):
        context = ssl.create_default_context(cafile=self.folder / "ca.pem")
        if client:
            context.load_cert_chain(self.folder / f"{client}.pem", self.folder / f"{client}.key")
        connection = http.client.HTTPSConnection(self.http, context=context)
        self.addCleanup(connection.close)
        connection.request("GET", "/metrics")
        return connection.getresponse().status

    def test_a_client_checks_the_server(self):
        self.assert_refused(self.list_maps("--tls-ca", "ca.pem"), "check that it uses TLS")
        self.restart(*self.identity)
        self.assertEqual(self.list_maps("--tls-ca", "ca.pem").stderr, "")
        self.assertEqual(self.metrics_status(), 200)
        self.assertEqual(rvsm("health", "--http", self.http).stdout, "ready\n")
        self.certify("stranger")
        self.assert_refused(self.list_maps(), "it may need TLS")
        self.assert_refused(self.list_maps("--tls-ca", "stranger.pem"), "the authority that signed")
        self.assert_refused(self.list_maps("--tls-ca", "ca.key"), "holds no CERTIFICATE")
        refused = self.list_maps("--tls-ca", "ca.pem", "--tls-server-name", "other")
        self.assert_refused(refused, "its certificate is for another name")

    def test_with_mutual_tls_the_server_checks_the_client(self):
        self.restart(*self.identity, "--tls-client-ca", "ca.pem")
        trust = ("--tls-ca", "ca.pem")
        self.assertEqual(self.list_maps(*trust, *self.certify("rover", "ca")).stderr, "")
        self.assertEqual(self.metrics_status("rover"), 200)
        health = rvsm("health", "--http", self.http, *self.identity, cwd=self.folder)
        self.assertEqual(health.stdout, "ready\n")
        for flags in ([], self.certify("stranger")):
            self.assert_refused(self.list_maps(*trust, *flags), "needs a client certificate")
        for client in (None, "stranger"):
            self.assertRaises(OSError, self.metrics_status, client)
        mixed = ("--tls-cert", "rover.pem", "--tls-key", "stranger.key")
        self.assert_refused(self.list_maps(*trust, *mixed), "is not the key of rover.pem")

    def test_an_unsafe_or_broken_setup_does_not_start(self):
        def serve(*flags, listen="127.0.0.1:0", page="127.0.0.1:0"):
            where = ("--data", "unused", "--listen", listen, "--http", page)
            return rvsm("serve", *where, *flags, cwd=self.folder)

        self.assert_refused(serve(listen="0.0.0.0:0"), "or else --allow-unauthenticated")
        self.assert_refused(
            serve(*self.identity, page="0.0.0.0:0"), "--http 0.0.0.0:0 would be open"
        )
        self.assert_refused(serve("--tls-client-ca", "ca.pem"), "needs --tls-cert and --tls-key")
        self.assert_refused(serve(*self.identity[:3], "ca.key"), "is not the key of server.pem")
        self.assert_refused(serve("--tokens", "missing"), "cannot read missing")
        self.assertEqual(serve("--tokens", "").returncode, 2)
        self.assertFalse((self.folder / "unused").exists())
        # Past this check, the next error is of the locked folder, so nothing is opened to others.
        done = rvsm(
            "serve",
            "--listen",
            "0.0.0.0:0",
            "--http",
            "127.0.0.1:0",
            "--allow-unauthenticated",
            cwd=self.folder,
        )
        self.assert_refused(done, "locked by another server")


if __name__ == "__main__":
    unittest.main()
