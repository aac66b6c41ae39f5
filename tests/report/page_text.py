"""Reads a run's report as text."""

import html
import re

from sdfl_dist.report import write_report


def report(folder):
    """The page's words, those in its plots included."""
    write_report(folder, folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    text = re.sub(r"<style.*?</style>|</?(bdi|b|span)>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())
