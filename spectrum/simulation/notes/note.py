"""Notes and warnings as data, and how those of an ensemble's members are joined."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from spectrum.errors import SpectrumWarning


class Note(NamedTuple):
    """One line about a run. Code goes by `topic`, and only people read `text`."""

    topic: str
    text: str
    warns: bool = False
    """Whether the result may not mean what the user expects."""
    numbers: tuple[tuple[str, tuple[float, ...]], ...] = ()
    """Attributes for the result, by name. Of those of several notes, the largest stand."""


def warning(topic: str, text: str) -> Note:
    """A note that warns."""
    return Note(topic, text, warns=True)


def joined(by_member: Mapping[str | None, Iterable[Note]]) -> list[Note]:
    """The notes of all members, each once. Of the warnings on a topic, the first stands for all."""
    alike: dict[Note, dict[str | None, Note]] = {}
    for name, notes in by_member.items():
        for note in notes:
            key = note._replace(text="") if note.warns else note
            alike.setdefault(key, {}).setdefault(name, note)
    lines = []
    for group in alike.values():
        (name, note), more = next(iter(group.items())), len(group) - 1
        if len(set(group.values())) > 1:
            note = note._replace(text=f"member '{name}': {note.text} (likewise in {more} more)")
        elif len(group) < len(by_member):
            others = f" and {more} more" if more else ""
            note = note._replace(text=f"member '{name}'{others}: {note.text}")
        lines.append(note)
    return lines


def warn_of(notes: Iterable[Note]) -> None:
    """Show those of `notes` that warn."""
    for note in notes:
        if note.warns:
            warnings.warn(note.text, SpectrumWarning, stacklevel=2)


def as_attributes(notes: Iterable[Note]) -> dict[str, Any]:
    """`comment` and, if any of `notes` warns, `warnings`, with a line for each; and numbers."""
    lines: dict[str, list[str]] = {"comment": []}
    numbers: dict[str, Any] = {}
    for note in notes:
        lines.setdefault("warnings" if note.warns else "comment", []).append(note.text)
        for name, values in note.numbers:
            numbers[name] = np.maximum(numbers.get(name, values), values)
    return {name: "\n".join(own) for name, own in lines.items()} | numbers
