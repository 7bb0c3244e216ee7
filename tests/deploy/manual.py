"""The code in the manual."""

import re

from harness import ROOT


def commands(page, heading=None):
    """The indented lines, of the whole page or of one section."""
    prose = re.sub(r"```.*?```", "", (ROOT / page).read_text(), flags=re.S)
    if heading:
        prose = prose.split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^    (\S.*)", prose, re.M)


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)
