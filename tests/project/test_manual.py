"""The manual's snippets run, and print what it shows."""

import re

import manual
import pytest

# Another processor takes another path, so only the rows that every such run has must agree.
ROW = re.compile(
    r"^ *(x|fun|answer|value|improvement|constraints?|calls|seed|design|point)\b", re.M
)
QUICK = "README.md", "see-a-trade-off.md", "programs.md", "use-my-own-queue.md", "study-files.md"


def case(page):
    marks = [] if page.name in QUICK else [pytest.mark.long]
    return pytest.param(page, marks=marks, id=str(page.relative_to(manual.ROOT)))


@pytest.mark.parametrize("page", list(map(case, manual.pages())))
def test_page(page, tmp_path):
    for block, printed in manual.follow(page, tmp_path):
        assert printed and set(ROW.findall(printed)) == set(ROW.findall(block["text"]))
        for claim in ("better than the start", "meets the constraint"):
            assert claim in " ".join(printed.split()) or claim not in block["text"]
