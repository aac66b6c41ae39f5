"""Runs the snippets of a page of the manual, as docs/development/testing.md describes.

As a script, it rewrites the outputs and the pictures of all pages, or of those that are named.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(
    r'^```(?P<kind>\w+)(?: title="(?P<title>.*?)")?\n(?P<text>.*?)^```$', re.M | re.S
)
NOT_RUN = ("Install", "On the cluster", "Benchmark")


def pages():
    every = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    return [page for page in every if any(b["kind"] != "text" for b in blocks_of(page))]


def blocks_of(page):
    return list(BLOCK.finditer(page.read_text()))


def follow(page, folder):
    """Each block of output, with what was really printed."""
    names, printed, outputs = {"__name__": "__main__"}, "", []
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for block in blocks_of(page):
        kind, title, text = block.groups("")
        if title == "Output":
            outputs.append((block, printed.replace(f"{folder}/", "")))
        elif title in NOT_RUN:
            subprocess.run(["bash", "-n"], input=text, text=True, check=True)
        elif title:
            (folder / title).write_text(text)
        elif kind == "python":
            with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(compile(text, page.name, "exec"), names)
            printed = stream.getvalue()
        elif kind == "sh":
            shell, environment = ["bash", "-euc", text], os.environ | {"PATH": path}
            done = subprocess.run(
                shell, cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, text + done.stdout + done.stderr
            printed = done.stdout
        else:
            assert kind == "text", f"nothing runs this block of {page.name}:\n{text}"
    return outputs


def rewrite(page, folder):
    text = page.read_text()
    for block, printed in reversed(follow(page, folder)):
        text = text[: block.start("text")] + printed + text[block.end("text") :]
    page.write_text(text)
    for picture in folder.glob("*.png"):
        shutil.copy(picture, ROOT / "docs/images")
    if page.name == "external-program.md":
        flags = "--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1064,1130"
        picture, report = ROOT / "docs/images/report.png", folder / "study.run/report.html"
        subprocess.run(["chromium", *flags, f"--screenshot={picture}", report], check=True)


if __name__ == "__main__":
    for page in list(map(Path, sys.argv[1:])) or pages():
        with tempfile.TemporaryDirectory() as folder:
            rewrite(page, Path(folder))
