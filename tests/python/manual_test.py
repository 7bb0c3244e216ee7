"""Runs the manual's Python."""

import re
import subprocess
import sys
import unittest

from harness import ROOT, ServedTest, write_sequence


def code_of(page):
    return "".join(re.findall("```python\n(.*?)```", (ROOT / page).read_text(), re.S))


class Manual(ServedTest):
    def test_the_page_prints_what_it_says_and_the_readme_runs(self):
        write_sequence(self.folder / "sequences/00", range(3))
        page = code_of("docs/python.md").replace("127.0.0.1:7461", self.address)
        command = [sys.executable, "-W", "error", "-c", page + code_of("README.md")]
        printed = subprocess.check_output(command, cwd=self.folder, text=True).splitlines()
        self.assertEqual(printed, re.findall(r"print\(.*# (.*)", page))
        self.assertTrue((self.folder / "town.pgm").exists())


if __name__ == "__main__":
    unittest.main()
