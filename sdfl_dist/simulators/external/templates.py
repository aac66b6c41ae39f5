"""A template file, which keeps its encoding, its line ends and its run bits."""

import os
from typing import NamedTuple

from sdfl_dist.errors import InputError
from sdfl_dist.utils.decoding import utf_16_kind

LARGEST = 64 * 2**20  # bytes; it is filled in anew for every call


class Template(NamedTuple):
    text: str
    encoding: str
    mode: int


def read_template(path: str) -> Template:
    status = os.stat(path)
    if status.st_size > LARGEST:
        raise InputError(
            f"The template {path} is larger than {LARGEST >> 20} MB. Move the lines with "
            "placeholders to a small file, and list the rest under inputs."
        )
    with open(path, "rb") as file:
        data = file.read()
    encoding = utf_16_kind(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:  # Latin-1 gives every byte back as it was
        text, encoding = data.decode("latin-1"), "latin-1"
    return Template(text, encoding, status.st_mode & 0o777 | 0o600)
