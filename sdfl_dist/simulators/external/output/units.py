"""The unit or scale suffix after a value: `950p`, `1.2 ms`, `3 GiB`."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

SCALES = ("si", "spice")

TEN = Fraction(10)
_POWERS = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "K": 3}
_POWERS |= {"M": 6, "G": 9, "T": 12, "P": 15}
_WORDS = {"femto": -15, "pico": -12, "nano": -9, "micro": -6, "milli": -3, "kilo": 3, "mega": 6}
_WORDS |= {"giga": 9, "tera": 12, "thousand": 3, "million": 6, "billion": 9, "trillion": 12}
PREFIXES = {name: TEN**power for name, power in (_POWERS | _WORDS | {"bn": 9}).items()}
PREFIXES |= {f"{letter}i": Fraction(1024) ** n for n, letter in enumerate("KMGTP", 1)}
# SPICE ignores case, so its M is milli. The longer names come first.
SPICE = {"meg": TEN**6, "mil": Fraction(254, 10**7), "x": TEN**6, "t": TEN**12, "g": TEN**9}
SPICE |= {letter: PREFIXES[letter] for letter in "kmuμnpf"}

SYMBOLS = str.split(
    "s m g t A K mol Hz N Pa J W Wh Ah C V VA F Ω ohm Ohm S H T L l eV cal bar Torr rad B b bit "
    "bps Bps iops IOPS flops FLOPS op"
)
SAME_AS = {"sec": "s", "second": "s", "byte": "B", "meter": "m", "metre": "m", "gram": "g"}
SAME_AS |= {"watt": "W", "joule": "J", "volt": "V", "hertz": "Hz", "liter": "L", "litre": "L"}
MULTIPLES = {name: (Fraction(60), "s") for name in ("min", "minute")}
MULTIPLES |= {name: (Fraction(3600), "s") for name in ("h", "hr", "hour")}
MULTIPLES |= {"d": (Fraction(86400), "s"), "day": (Fraction(86400), "s"), "cm": (TEN**-2, "m")}
MULTIPLES |= {"week": (Fraction(604800), "s"), "hPa": (TEN**2, "Pa")}
UNSCALED = str.split(
    "% ‰ percent ppm ppb dB dBm °C °F ° deg degree month yr year Å ft feet foot inch inche yd mi "
    "mile mph lb oz ton tonne psi ksi atm hp rpm Ha hartree Ry cent dollar euro USD EUR GBP Mio "
    "Mrd"
)
SUFFIX = re.compile(
    r"(?P<gap>[^\S\n]*[\[(]?)(?P<word>(?:[^\W\d_]|[%‰°])(?:[^\W_]|[/^*·%°]|(?<=\^)-)*+)"
    r"(?P<names_another>[^\S\n]*[=:])?|(?P<score>/10+\b)"
)
# After a blank these are more often a word or a flag. Their multiples still show a change.
ENGLISH = {"a", "am", "as", "at", "Pt", "PS"}
FLAG = re.compile("[A-FH-JLN-Z]")


class Unit(NamedTuple):
    """`name` is what is left of it once the value is multiplied by `factor`."""

    name: str
    end: int
    factor: Fraction = Fraction(1)


def unit_at(text: str, place: int, scale: str | None) -> Unit:
    """Letters that touch the number are its unit. After a blank, only a known unit is."""
    if not (match := SUFFIX.match(text, place)):
        return Unit("", place)
    if match["score"]:
        return Unit(match["score"], match.end())
    word, touches = _singular(unicodedata.normalize("NFKC", match["word"])), not match["gap"]
    is_known = any(_split(part, touches) for part in re.split(r"[/^*·\d]", word))
    if touches:
        is_unit = is_known or not re.search(r"\d", word)
    else:
        is_other = match["names_another"] or word in ENGLISH or (not scale and FLAG.fullmatch(word))
        is_unit = is_known and not is_other
    if not is_unit:
        return Unit("", place)
    end = match.end("word")
    if scale == "spice" and touches:
        return Unit("", end, _spice_factor(word))
    first, per, rest = word.partition("/")
    if scale and (parts := _split(first, touches)):
        return Unit(parts[1] + per + rest, end, parts[0])
    return Unit(word, end)


def _singular(word: str) -> str:
    is_plural = re.fullmatch(r"[A-Za-z][a-z]{2,}s|hrs|lbs", word) and not word.endswith("ps")
    stem = word[:-1] if is_plural else word
    return stem.lower() if stem.lower() in (*SAME_AS, *MULTIPLES, *_WORDS) and stem[1:] else stem


def _split(word: str, touches: bool) -> tuple[Fraction, str] | None:
    """The factor and the plain unit, if it is known. 5m is milli, and 5 m is metres."""
    if word in PREFIXES and (touches or word not in ("m", "K")):
        return PREFIXES[word], ""
    if word in UNSCALED:
        return Fraction(1), word
    if word in MULTIPLES:
        return MULTIPLES[word]
    for prefix, factor in {"": Fraction(1), **PREFIXES}.items():
        rest = word.removeprefix(prefix)
        if word.startswith(prefix) and (rest in SYMBOLS or rest in SAME_AS):
            return factor, SAME_AS.get(rest, rest)
    return None


def _spice_factor(word: str) -> Fraction:
    if word.startswith(("MHz", "MΩ", "MOhm")):  # as measurements are printed
        return PREFIXES["M"]
    if word == "a":  # a capital is amperes
        return PREFIXES["a"]
    return next((f for name, f in SPICE.items() if word.lower().startswith(name)), Fraction(1))
