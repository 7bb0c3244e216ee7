"""Every way of skipping a test is reported, and fails a run that allows none."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from harness import BUILD, ROOT

UNITTEST = """import unittest
class Some(unittest.TestCase):
    def test_one(self): pass
    def test_another(self): {}
unittest.main(verbosity=2)"""


class Skips(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        # From a folder of its own, as ctest would write over the log of the run under way.
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        (cls.folder / "CTestTestfile.cmake").write_text(f"subdirs([[{BUILD}/tests]])")
        listing = ["ctest", "--test-dir", cls.folder, "--show-only=json-v1"]
        cls.tests = json.loads(subprocess.check_output(listing))["tests"]

    def run_like(self, real_test, *command, **variables):
        """Runs the command as a test with a real one's rules for what is a skip."""
        rules = next(test for test in self.tests if test["name"].startswith(real_test))
        lines = ["add_test(passes true)", f"add_test(sample [==[{']==] [==['.join(command)}]==])"]
        for rule in rules["properties"]:
            if rule["name"].startswith("SKIP_"):
                value = rule["value"][0] if isinstance(rule["value"], list) else rule["value"]
                lines += [f"set_tests_properties(sample PROPERTIES {rule['name']} [==[{value}]==])"]
        (self.folder / "CTestTestfile.cmake").write_text("\n".join(lines))
        runner = [sys.executable, ROOT / "tests/support/run_tests.py", self.folder]
        return subprocess.run(runner, env=os.environ | variables, capture_output=True, text=True)

    def assert_skipped(self, reason, *test):
        for strict, status in (("", 0), ("1", 1)):
            done = self.run_like(*test, RVSM_NO_SKIPS=strict)
            self.assertEqual(done.returncode, status, done.stdout)
            self.assertRegex(done.stderr, f"SKIPPED sample: .*{reason}")

    def test_a_whole_script(self):
        script = "import harness; harness.skip_all('no data')"
        self.assert_skipped("no data", "cli.", sys.executable, "-Bc", script)

    def test_one_case_of_a_script(self):
        script = UNITTEST.format("self.skipTest('no QEMU')")
        self.assert_skipped("no QEMU", "cli.", sys.executable, "-c", script)

    def test_a_case_of_google_test(self):
        self.assert_skipped("no reason", "Binning.", f"{BUILD}/tests/skipping_test")

    def test_a_run_without_skips_passes_or_fails_as_its_tests_do(self):
        for body, passes in (("pass", True), ("self.fail()", False)):
            script = UNITTEST.format(body)
            done = self.run_like("cli.", sys.executable, "-c", script, RVSM_NO_SKIPS="1")
            self.assertEqual(done.returncode == 0, passes, done.stdout)
            self.assertNotIn("SKIPPED", done.stderr)


if __name__ == "__main__":
    unittest.main()
