"""Settings, logs and health checks."""

import json
import os
import re
import socket
import subprocess
import unittest

from harness import BUILD, ServedTest, eventually, rvsm, yard


class Settings(ServedTest):
    def serve(self, *flags, **variables):
        return rvsm("serve", "--listen=wrong", *flags, cwd=self.folder, **variables)

    def test_a_flag_beats_a_variable_which_beats_the_file(self):
        text = '# Ours\nTrainers = 3  # few\nmemory_mib: 300\ndata = "my # maps"\n'
        self.write("rvsm.conf", text.replace("\n", "\r\n").encode("utf-16"))
        for flags, variables, trainers in [
            (["--config=rvsm.conf"], {}, 3),
            ([], {"RVSM_CONFIG": "rvsm.conf", "RVSM_TRAINERS": "4"}, 4),
            (["--config=rvsm.conf", "--trainers=5"], {"RVSM_TRAINERS": "4"}, 5),
        ]:
            self.stop()
            self.start(*flags, **variables)
            self.assertEqual(self.metric("rvsm_trainers"), trainers)
            self.assertEqual(self.metric("rvsm_memory_setting_bytes"), 300 << 20)
        self.assertTrue((self.folder / "my # maps/FORMAT").exists())

    def test_every_flag_is_a_variable_and_a_key(self):
        names = set(re.findall(r"^  --([\w-]+)", rvsm("serve", "--help").stdout, re.M))
        self.assertGreater(len(names), 15)
        for name in names - {"listen", "config"}:
            variable = "RVSM_" + name.upper().replace("-", "_")
            self.assert_refused(self.serve(**{variable: ""}), f"{variable}: the value is empty")
            self.write("c", f"{name} =")
            self.assert_refused(self.serve("--config=c"), f"c line 1: {name}: the value is empty")

    def test_a_slip_is_refused_with_the_right_name(self):
        for line, message in [
            ("trianers = 2", 'c line 2: there is no setting "trianers"; did you mean trainers?'),
            ("memory = 2", "did you mean memory-mib?"),
            ("memory-gb = 2", "did you mean memory-mib?"),
            ("token = t", "did you mean tokens?"),
            ("colour = red", "`rvsm serve --help` lists them"),
            ("memory-mib = 2G", 'expected a whole number, found "2G"'),
            ("allow-unauthenticated = maybe", "expected true or false"),
            ("data = b", "data is set on line 1 too"),
            ("listen 127.0.0.1:1", "expected NAME = VALUE"),
        ]:
            self.write("c", f"data = a\n{line}")
            self.assert_refused(self.serve("--config=c"), message)
        self.write("c", "# размер\ndata = карты".encode("cp1251"))
        self.assert_refused(self.serve("--config=c"), "c line 2 is not UTF-8")
        self.assert_refused(self.serve(RVSM_TOKNES="t"), "did you mean RVSM_TOKENS?")
        self.assert_refused(self.serve(RVSM_TOKENS_PATH="t"), "did you mean RVSM_TOKENS?")
        self.assertIn("did you mean --trainers?", self.serve("--trainer=2").stderr)
        self.assertIn("did you mean ingest?", rvsm("injest").stderr)
        others = {"RVSM_TOKEN": "a", "RVSM_HTTP_PORT": "tcp://a:1", "RVSM_SERVICE_HOST": "a"}
        self.assert_refused(self.serve(**others), "--listen needs HOST:PORT")

    def test_commands_find_the_server_by_a_variable(self):
        self.ok("ingest", self.save("a.npy", yard()), "--classes=nyu13")
        self.assertIn('"m"', rvsm("info", "--json", RVSM_SERVER=self.address).stdout)

    def test_json_logs_are_a_line_an_event_whatever_the_text(self):
        self.restart("--log-format=json")
        self.server.terminate()
        events = [json.loads(line) for line in self.server.stderr]
        self.assertEqual([event["message"] for event in events], ["stopping", "stopped"])
        failure = json.loads(self.serve('--tokens=a"\nb', "--log-format=json").stderr)
        self.assertEqual(failure["level"], "error")
        self.assertIn('cannot read a"\nb', failure["cause"])
        self.assert_refused(self.serve("--tokens=a\nb"), r"cannot read a\nb")


class Health(ServedTest):
    def test_a_server_is_alive_before_it_is_ready_and_tells_systemd_when_it_is(self):
        def health(*flags):
            return rvsm("health", *flags, RVSM_HTTP=self.http)

        self.stop()
        self.assert_refused(health("--live"), "no server answers")
        # Opening the store waits for this pipe.
        version = self.folder / "rvsm-data/FORMAT"
        text = version.read_text()
        version.unlink()
        os.mkfifo(version)
        systemd = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        systemd.bind(str(self.folder / "notify"))
        systemd.settimeout(120)
        command = [BUILD / "rvsm", "serve", "--listen", self.address, "--http", self.http]
        variables = os.environ | {"NOTIFY_SOCKET": systemd.getsockname()}
        self.server = self.enterContext(subprocess.Popen(command, cwd=self.folder, env=variables))
        self.addCleanup(self.server.kill)
        eventually(lambda: health("--live").stdout == "alive\n")
        self.assert_refused(health(), '503 "the server is starting"')
        version.write_text(text)
        self.assertEqual(systemd.recv(99), b"READY=1")
        self.assertEqual(health().stdout, "ready\n")
        self.stop()
        self.assertEqual(systemd.recv(99), b"STOPPING=1")


if __name__ == "__main__":
    unittest.main()
