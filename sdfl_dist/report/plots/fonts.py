"""An installed font that can write a user's text."""

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

PLACEHOLDER_FONT = "lastresort"  # has every character, as a box


def font_for(text: str) -> font_manager.FontProperties | None:
    usual = font_manager.FontProperties()
    if _can_write(font_manager.findfont(usual), text):
        return usual
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda font: (font.style != "normal", font.weight != 400)):
        is_real = PLACEHOLDER_FONT not in font.name.lower().replace(" ", "")
        if is_real and _can_write(font.fname, text):
            return font_manager.FontProperties(fname=font.fname)
    return None


def _can_write(file: str, text: str) -> bool:
    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # Matplotlib's list of fonts may be out of date
        return False
    return all(font.get_char_index(ord(character)) for character in text)
