"""Which line is a table's header, and what separates its cells."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from sdfl_dist.labels.faults import Fault, shown
from sdfl_dist.labels.keys import folded
from sdfl_dist.labels.numbers import is_numeric
from sdfl_dist.simulators.tables.rows import BLANK, WIDE, Header, rows_below, split
from sdfl_dist.utils.text import listed, nearest_name

SEPARATORS = (";", "\t", ",", "|", BLANK, WIDE)  # the first also serves a table of one column
SAMPLE = 200  # rows, by which the lines that might be the header are compared
SEARCHED = 2000  # lines, for a header that lacks a name


def find_header(
    lines: list[str], names: Sequence[str], values: Sequence[str], earliest: bool = False
) -> Header:
    """A title or a line of a log may have the names too, so the rows below each line decide."""
    word = max(folded(" ".join(names)).split(), key=len)
    mentions = {  # a repeated line counts where it first stands
        line: k
        for k, line in reversed([*enumerate(lines)])
        if word in (line.lower() if line.isascii() else folded(line))
    }
    found = [
        header._replace(places=places)
        for k in sorted(mentions.values())
        for header in _readings(lines, k, names)
        if len(set(places := _places(header.cells, names)) - {-1}) == len(names)
    ]
    if not found:
        raise _no_header(lines, names)
    # Each has the rows down to the next, but a comment takes none from a line that is no comment.
    starts = sorted({each.line - 1 for each in found})
    ends = dict(pairwise([*starts, len(lines)]))
    ends.update(pairwise([*(k for k in starts if not _is_comment(lines[k])), len(lines)]))

    def merit(header: Header) -> tuple[bool, bool, int]:
        places = [header.places[names.index(name)] for name in values]
        rows = islice(rows_below(lines, header, ends[header.line - 1]), SAMPLE)
        count = sum(header.is_row(row.cells, places) for row in rows)
        return count > 0, header.separator not in (BLANK, WIDE), count

    best = max(found, key=merit) if len(found) > 1 else found[0]
    if earliest:  # so that the first of two tables is not passed over in silence
        best = next((h for h in found if h.separator == best.separator and merit(h)[0]), best)
    for name, place in zip(names, best.places, strict=True):
        if len(_matches(best.cells, name)) > 1:
            words = f"two columns are named {shown(best.cells[place])}. Rename one."
            raise Fault("gave a column twice", words, best.line, is_bug=True)
    return best


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _readings(lines: list[str], k: int, names: Sequence[str]) -> Iterator[Header]:
    line = lines[k]
    if _is_comment(line) and not any(map(_is_comment, names)):  # as NumPy writes a header
        line = line.lstrip("# ")
    for separator in SEPARATORS:
        if separator in line or separator == SEPARATORS[0]:
            cells = split(line, separator)
            while separator == "," and cells and not cells[-1]:  # no room for a decimal comma
                cells.pop()
            yield Header(k + 1, separator, cells, [0])


def _matches(cells: list[str], name: str) -> list[int]:
    """The same letter case comes first, since a model may have both R and r."""
    exact, loose = [k for k, cell in enumerate(cells) if cell == name], folded(name)
    return exact or [k for k, cell in enumerate(cells) if folded(cell) == loose]


def _places(cells: list[str], names: Sequence[str]) -> list[int]:
    return [next(iter(_matches(cells, name)), -1) for name in names]


def _no_header(lines: list[str], names: Sequence[str]) -> Fault:
    guesses = []
    filled = (k for k, line in enumerate(lines) if line.strip() and not line.lstrip()[0].isdigit())
    for k in islice(filled, SEARCHED):
        for header in _readings(lines, k, names):
            titles = [cell for cell in header.cells if cell]
            if all(map(is_numeric, titles)):
                continue
            below = [row.cells for row in islice(rows_below(lines, header), 3)]
            rows = sum(header.fits(c) and any(map(is_numeric, filter(None, c))) for c in below)
            if rows and not (header.fits(below[0]) and not any(map(is_numeric, below[0]))):
                near = sum(nearest_name(name, titles[:200]) is not None for name in names)
                guesses.append(((near, rows, -k, len(titles)), header))
    if not guesses:
        words = f"there is no table with a header that names {listed([*map(shown, names)])}."
        return Fault("gave no table", f"{words} It needs that line, and rows of numbers below it.")
    (near, rows, *_), header = max(guesses, key=lambda guess: guess[0])
    places = _places(header.cells, names)
    lacking = [n for n, place in zip(names, places, strict=True) if place < 0] or [names[-1]]
    others = [cell for k, cell in enumerate(header.cells) if cell and k not in places]
    hint = nearest_name(lacking[0], others)
    words = (
        f"there is no column {shown(lacking[0])}. {f'Is it {shown(hint)}? ' if hint else ''}The "
        f"header has {listed([shown(cell) for cell in header.cells if cell], 20)}. Use the same "
        "names here and under [data]."
    )
    # The log of a call that broke off may look a little like a table.
    is_table = rows > 1 and (near > 0 or header.separator not in (BLANK, WIDE))
    return Fault("gave a table that lacks a column", words, header.line, is_table)
