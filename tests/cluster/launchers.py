"""The files in `cluster/`, edited as a user would: on the marked lines alone."""

from hosts import REPOSITORY

MARK = "# EDIT: "


def give_launcher(host, path, edits=None):
    """Copy cluster/PATH to the host's home. `edits` maps a marked line's start to its new text."""
    original = REPOSITORY / "cluster" / path
    lines = original.read_text().splitlines()
    marked = [number + 1 for number, line in enumerate(lines) if line.lstrip().startswith(MARK)]
    for start, new in (edits or {}).items():
        found = [number for number in marked if lines[number].lstrip().startswith(start)]
        assert len(found) == 1, f"{path} has {len(found)} marked lines that start with {start!r}"
        old = lines[found[0]]
        lines[found[0]] = old.removesuffix(old.lstrip()) + new
    host.write(original.name, "\n".join(lines) + "\n", mode=original.stat().st_mode)
