"""Scripts that work in their own folder, as OpenFOAM's Allrun does with `cd "${0%/*}"`.

Run from where it is, such a script would read the unfilled templates and write among the user's
files. So it runs from a copy in the call's folder, with the files beside it that it names.
"""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

# A word of the command that names such a file is part of the program. Any other file might be an
# old output, and comes along only if it is declared.
SCRIPTS = (".awk", ".bash", ".jar", ".jl", ".js", ".lua", ".m", ".pl", ".py", ".r", ".rb", ".sh")
LARGEST = 2**20  # bytes

FINDS_ITSELF = re.compile(
    r"(?:dirname|readlink|realpath)\b[^\n|;]*\$\{?0|\$\{0[%:]|\$0:[hA]|BASH_SOURCE|__file__|"
    r"argv\[0\]|sys\.path\[0\]|__(?:DIR|FILE|dir)_|__dirname|FindBin|mfilename|--file="
)
ASKS_FOR_FOLDER = re.compile(r"(?:\$\(|`)\s*(?:CDPATH=\S* )?cd\b.*\bpwd\b")  # and stays put
CHANGES_FOLDER = re.compile(r"\b(?:cd|pushd|chdir|setwd)\b|\bcwd\s*=")
WRITES = re.compile(r"(?:>|\btee(?: -a)?)\s*\"?(?:\$|`)|\bopen\(.*['\"][wax]b?\+?['\"]|\.write_")
WRITTEN = re.compile(r"(?:>|\btee(?: -a)?\b|\brm(?: -\w+)*\b|\bmkdir(?: -p)?\b)\s*\S+")
PATH = re.compile(r"[\w.+*-]+(?:/[\w.+*-]+)*")


def works_in_own_folder(path: str, in_call_folder: Iterable[str]) -> bool:
    """One that only looks up its helpers there, as most launchers do, can stay where it is."""
    if not FINDS_ITSELF.search(text := _source(path)):
        return False
    names = {os.path.basename(word) for word in PATH.findall(text)}
    return bool(
        CHANGES_FOLDER.search(ASKS_FOR_FOLDER.sub("", text))
        or WRITES.search(text)
        or names.intersection(map(os.path.basename, in_call_folder))
    )


def files_named_in(script: str) -> set[str]:
    """The files and folders beside it that it reads, and so on for the scripts among them."""
    found, waiting = {script}, [script]
    while waiting:
        current = waiting.pop()
        text = _source(current)
        words = set(PATH.findall(WRITTEN.sub("", text)))
        written = {os.path.basename(w) for m in WRITTEN.findall(text) for w in PATH.findall(m)}
        for folder in {os.path.dirname(script), os.path.dirname(current)}:
            new = {path for word in words for path in _existing(folder, word, current)} - found
            new = {path for path in new if os.path.basename(path) not in written}
            found |= new
            waiting += new
    return found


def _existing(folder: str, word: str, script: str) -> Iterator[str]:
    """The word may begin with the name of a variable, as `$HERE/data/grid` does."""
    parts = word.split("/")
    endings = ["/".join(parts[start:]) for start in range(len(parts))]
    if script.endswith(".py"):
        module = word.partition(".")[0]
        endings.append(f"{module}.py")
        if os.path.isfile(f"{folder}/{module}/__init__.py"):
            endings.append(module)
    for ending in (each for each in endings if each.strip("./*")):
        if matches := glob.glob(ending, root_dir=folder):
            yield from (os.path.normpath(os.path.join(folder, each)) for each in matches)
            return


def _source(path: str) -> str:
    """Without its comments. Empty for what is no script."""
    with suppress(OSError), open(path, "rb") as file:
        data = file.read(LARGEST)
        is_script = data.startswith(b"#!") or path.lower().endswith(SCRIPTS)
        if is_script and b"\0" not in data:
            return re.sub(r"(?m)(?:^|\s)#.*", "", os.fsdecode(data))
    return ""
