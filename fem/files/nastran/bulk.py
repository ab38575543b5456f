"""The cards of a deck by name, and its nodes with their coordinate systems."""

from collections import defaultdict
from collections.abc import Callable

from fem.checks import InputError
from fem.files.deck import define, look_up, whole
from fem.files.nastran.cards import Card
from fem.files.nastran.frames import BASIC, Frame, frame_through
from fem.files.nastran.vocabulary import FRAMES, is_read
from fem.files.text import naming
from kernels.types import Array

#: The deepest that coordinate systems may be defined in terms of one another.
MAX_DEPTH = 100


class Bulk:
    """`directions` has, as rows, the directions of each node's own components."""

    def __init__(self, cards: list[Card], has_control: bool) -> None:
        self._cards = [card for card in cards if is_read(card, has_control)]
        self._grids: dict[int, Card] = {}
        self._systems: dict[int, tuple[Card, int]] = {}
        self._frames, self._resolving = {0: BASIC}, set[int]()
        self._default = next(iter(self.named("GRDSET")), None)
        self.each(lambda card: define(self._grids, card.whole(0), card, "node"), "GRID")
        self.each(self._list_systems, *FRAMES)
        self.nodes: dict[int, Array] = {}
        self.directions: dict[int, Array] = {}
        self.each(self._grid, "GRID")

    def named(self, *names: str) -> list[Card]:
        return [card for card in self._cards if card.name in names]

    def each(self, read: Callable[[Card], object], *names: str) -> None:
        for card in self.named(*names):
            with naming(card):
                read(card)

    def sets(self, *names: str) -> dict[int, list[Card]]:
        found: dict[int, list[Card]] = defaultdict(list)
        self.each(lambda card: found[card.whole(0)].append(card), *names)
        return dict(found)

    def grid_field(self, card: Card, k: int) -> str:
        return card.word(k) or (self._default.word(k) if self._default else "")

    def _list_systems(self, card: Card) -> None:
        for k in (0, 4) if card.name.startswith("CORD1") and card.word(4) else (0,):
            define(self._systems, card.whole(k), (card, k), "coordinate system")

    def frame(self, label: int) -> Frame:
        """Resolve a system. Systems and nodes may refer to one another in any order."""
        if label not in self._frames:
            card, k = look_up(self._systems, label, "coordinate system")
            with naming(card):
                if label in self._resolving or len(self._resolving) > MAX_DEPTH:
                    raise InputError(
                        "the coordinate system is defined in terms of itself, or too deeply"
                    )
                self._resolving.add(label)
                if card.name.startswith("CORD1"):
                    points = [
                        self._position(look_up(self._grids, card.whole(k + j), "node"))
                        for j in (1, 2, 3)
                    ]
                else:
                    parent = self.frame(card.whole(1, 0))
                    points = [parent.position(card.triple(j)) for j in (2, 5, 8)]
                self._frames[label] = frame_through(card.name[-1], *points)
                self._resolving.remove(label)
        return self._frames[label]

    def _position(self, grid: Card) -> Array:
        return self.frame(whole(self.grid_field(grid, 1), "a system", 0)).position(grid.triple(2))

    def _grid(self, card: Card) -> None:
        if whole(self.grid_field(card, 7), "SEID", 0):
            raise InputError("superelements are not supported")
        node, moved = card.whole(0), self.frame(whole(self.grid_field(card, 5), "a system", 0))
        self.nodes[node] = self._position(card)
        self.directions[node] = moved.directions(self.nodes[node])
