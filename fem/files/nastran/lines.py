"""Lines of bulk data: their fields, replication, and which line continues which."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from fem.checks import InputError
from fem.files.deck import real, whole
from fem.files.text import naming

_REPEAT = re.compile(r"=\(?(\d{1,6})\)?")
#: The most lines that replication may add to a deck.
MAX_REPEATS = 10**6


@dataclass(frozen=True)
class Line:
    """`head` is the first field, and `tail` the last, which labels the continuation."""

    place: str
    head: str
    fields: list[str]
    tail: str

    @property
    def continues(self) -> bool:
        return self.head[:1] in ("", "+", "*")


def split(place: str, text: str) -> Line:
    """Read a line in free, small or large field."""
    if "," in text[:72]:
        head, *fields = (word.strip() for word in text.split(","))
        count, tail = 4 if "*" in head else 8, ""
        if len(fields) == count + 1 and not re.match(r"[-.\d]|\+\d*\.", fields[count]):
            tail = fields.pop()
        return Line(place, head, fields + [""] * (-len(fields) % count if fields else count), tail)
    text = text.expandtabs(8)
    width = 16 if "*" in text[:8] else 8
    fields = [text[k : k + width].strip() for k in range(8, 72, width)]
    return Line(place, text[:8].strip(), fields, text[72:80].strip())


def _incremented(before: str, word: str) -> str:
    step = word[1:].strip("()")
    if "." in before + step:
        return repr(real(before, "the field to increment") + real(step, "the increment")).upper()
    return str(whole(before, "the field to increment") + whole(step, "the increment"))


def _replicated(line: Line, before: Line | None) -> Line:
    """`=` copies a field of the line before, `==` all that follow, and `*x` adds x."""
    if before is None or before.continues or line.continues:
        raise InputError("replication is supported only of a card on one line, just before")
    words, old = [line.head, *line.fields], [before.head, *before.fields]
    if "==" in words:
        words[words.index("==") :] = old[words.index("==") :]
    for k, (word, earlier) in enumerate(zip(words, old, strict=False)):
        words[k] = (
            earlier if word == "=" else _incremented(earlier, word) if word[:1] == "*" else word
        )
    return replace(line, head=words[0], fields=words[1:])


def expanded(lines: list[Line]) -> list[Line]:
    """Carry out replication. `=n` applies the line before it n more times."""
    done: list[Line] = []
    pattern = None
    for line in lines:
        repeat = _REPEAT.fullmatch(line.head)
        if not (repeat or any(w[:1] in ("=", "*") for w in line.fields) or line.head[:1] == "="):
            done.append(pattern := line)
            continue
        with naming(line.place):
            if not repeat or any(line.fields):
                pattern = replace(line, head="=") if repeat else line
            times = int(repeat[1]) if repeat else 1
            if pattern is None or len(done) + times > len(lines) + MAX_REPEATS:
                raise InputError(f"expected a card before it, and at most {MAX_REPEATS:,} repeats")
            for _ in range(times):
                done.append(
                    _replicated(replace(pattern, place=line.place), done[-1] if done else None)
                )
    return done


def chains(lines: list[Line]) -> list[list[Line]]:
    """Return each card's lines. A continuation follows the line whose label it bears, wherever that
    stands; one without such a line follows the line before it.
    """
    labelled: dict[str, list[int]] = defaultdict(list)
    for k, line in enumerate(lines):
        if label := line.tail[1:].strip():
            labelled[label].append(k)
    following: dict[int, int] = {}
    for k, line in enumerate(lines):
        if line.continues:
            owners = [
                j for j in labelled.get(line.head[1:].strip(), ()) if j not in following and j != k
            ]
            parent = k - 1 if not owners or k - 1 in owners else owners[0]
            if parent < 0 or parent in following:
                raise InputError(f"{line.place}: a continuation with no card before it")
            if parent != k - 1 and sum(j < k for j in owners) > 1:
                raise InputError(f"{line.place}: several cards end in the label {line.head}")
            following[parent] = k
    cards = []
    for k in (k for k, line in enumerate(lines) if not line.continues):
        cards.append([lines[k]])
        while k in following:
            cards[-1].append(lines[k := following.pop(k)])
    for k in following.values():
        raise InputError(f"{lines[k].place}: a continuation that leads back to no card")
    return cards
