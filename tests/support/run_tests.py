"""usage: run_tests.py BUILD_FOLDER [CTEST_ARGUMENT...]

Runs ctest, then says which tests were skipped and why. With RVSM_NO_SKIPS set, a skip is a failure.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

# How harness.skip_all, unittest and GoogleTest give a reason.
REASON = re.compile(r"^SKIPPED: (.*)|\.\.\. skipped (.*)|: Skipped\n(.*)", re.M)


def skips(report):
    for case in ElementTree.parse(report).iter("testcase"):
        if case.get("status") in ("notrun", "disabled"):
            reasons = map("".join, REASON.findall(case.findtext("system-out", "")))
            yield f"{case.get('name')}: {'; '.join(reasons) or case.get('status')}"


def main(folder, *arguments):
    # Most tests spend much of their time waiting for a server or a timer.
    at_once = 3 * len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as scratch:
        report = Path(scratch, "report.xml")
        command = ["ctest", "--test-dir", folder, "--parallel", str(at_once), "--no-tests=error"]
        command += ["--output-on-failure", "--output-junit", report]
        command += ["--test-output-size-passed", "1000000", *arguments]
        status = subprocess.run(command).returncode
        skipped = list(skips(report)) if report.exists() else []
    for line in skipped:
        print(f"SKIPPED {line}", file=sys.stderr)
    if skipped and os.environ.get("RVSM_NO_SKIPS"):
        print("RVSM_NO_SKIPS is set, so a skipped test is a failure", file=sys.stderr)
        return 1
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
