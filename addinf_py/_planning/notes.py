"""What a planner may want to know, but that sets no status: in full, and in a screenful."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from addinf_py._planning.names import group_name
from addinf_py._text import printable

# With the notes on the whole table, these still fit a terminal.
_MOST_TO_LIST = 10


class Note(NamedTuple):
    group: int
    kind: str
    """Notes of one kind are counted together."""
    text: str


@dataclass(frozen=True)
class Notes:
    on_table: Sequence[str]
    on_groups: Sequence[Note]
    labels: Sequence[tuple[Any, ...]]

    def in_full(self) -> list[str]:
        """Return a line for each note."""
        return [*self.on_table, *map(self._line, self.on_groups)]

    def in_brief(self) -> list[str]:
        """Return the notes on the table, and of many on groups a count and an example per kind."""
        if len(self.on_groups) <= _MOST_TO_LIST:
            return self.in_full()
        of_kind = defaultdict(list)
        for note in self.on_groups:
            of_kind[note.kind].append(note)
        lines = list(self.on_table)
        for notes in sorted(of_kind.values(), key=len, reverse=True):
            n_groups, example = len({note.group for note in notes}), self._line(notes[0])
            lines.append(example if n_groups == 1 else f"{n_groups:,} groups, such as {example}")
        return lines

    def _line(self, note: Note) -> str:
        return f"{printable(group_name(self.labels[note.group]))}: {note.text}"
