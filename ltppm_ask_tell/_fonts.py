"""Fonts for names that matplotlib's own cannot draw, such as Chinese or Japanese ones."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from .extras import require


class Lettering:
    """Finds installed fonts for some texts. Warns once if there is none for some characters."""

    def __init__(self, texts: Sequence[str]) -> None:
        manager = require("matplotlib.font_manager", "plot")
        usual = manager.FontProperties()
        self._usual: list[str] = list(usual.get_family())
        self._families: list[str] = []
        self._missing = {char for text in texts for char in text if not char.isascii()}
        self._missing -= _covered(str(manager.findfont(usual)), self._missing)
        self._unusual = set(self._missing)
        installed = manager.findSystemFonts() if self._missing else []
        for path in sorted(installed, key=lambda p: ("Bold" in p, "Serif" in p, p)):
            if covered := _covered(path, self._missing):
                with suppress(RuntimeError, OSError):  # Bitmap fonts are refused.
                    # It may have been installed since matplotlib made its list.
                    if all(font.fname != path for font in manager.fontManager.ttflist):
                        manager.fontManager.addfont(path)
                    self._families.append(manager.get_font(path).family_name)
                    self._missing -= covered
        if self._missing:
            warnings.warn(
                f"no installed font has {''.join(sorted(self._missing))[:20]}, so such characters "
                "are drawn as their codes. Install one that has them, such as Noto Sans CJK",
                stacklevel=3,
            )

    def legible(self, text: str) -> str:
        return "".join(f"\\u{ord(c):04x}" if c in self._missing else c for c in text)

    def apply(self, axes: Any) -> None:
        """To the texts of a figure that need it."""
        for text in axes.findobj(require("matplotlib.text", "plot").Text) if self._families else ():
            if self._unusual.intersection(text.get_text()):
                text.set_fontfamily([*self._usual, *self._families])


def _covered(path: str, characters: set[str]) -> set[str]:
    return {char for char in characters if ord(char) in _codes(path)} if characters else set()


@cache
def _codes(path: str) -> frozenset[int]:
    try:
        return frozenset(require("matplotlib.ft2font", "plot").FT2Font(path).get_charmap())
    except (RuntimeError, OSError):
        return frozenset()
