"""The code in the manual."""

import re

from harness import ROOT


def commands(page):
    """The indented lines."""
    prose = re.sub(r"```.*?```", "", (ROOT / page).read_text(), flags=re.S)
    return re.findall(r"^    (\S.*)", prose, re.M)


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)
