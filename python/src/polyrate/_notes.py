"""Gives the library's notes as warnings."""

import os
import sys
import warnings
from collections.abc import Iterable

_PACKAGE = os.path.dirname(__file__) + os.sep
# A batch or a folder may give a note for each of a million clips, all alike.
MAX_NOTES = 20


def shortened(notes: list[str]) -> list[str]:
    """The first notes, and one that counts the others."""
    if len(notes) <= MAX_NOTES:
        return notes
    return [*notes[:MAX_NOTES], f"{len(notes) - MAX_NOTES} more notes are left out"]


def warn_of(notes: Iterable[str]) -> None:
    """Gives a `RuntimeWarning` for each note, at the user's line that called this package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1

    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=level)
