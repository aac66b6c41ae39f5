"""A template file, which keeps its encoding, its line ends and its run bits."""

import os
from typing import NamedTuple

from sdfl_dist.errors import InputError
from sdfl_dist.utils.decoding import encoding_of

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
    encoding = encoding_of(data, ["latin-1"]).replace("iso8859-1", "latin-1")
    text = data.decode(encoding, "surrogateescape")  # every byte goes back as it was
    return Template(text, encoding, status.st_mode & 0o777 | 0o600)
