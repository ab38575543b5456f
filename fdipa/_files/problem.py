"""The problem file, format 1: the model's keys plus `objective` and `limits`."""

from typing import Any

from fdipa._goal.goal import Goal, limits_of
from fdipa._goal.limits.registry import KINDS
from fem import checks
from fem.files.document import FORMAT, OPTIONAL_KEYS, REQUIRED_KEYS, truss_document, truss_from

#: Checkpoints hold a hash of the text, so these keys keep their order. Any others follow them.
_ORDER = (
    "volume",
    "compliance",
    "stress",
    "displacement",
    "euler",
    "buckling",
    "frequency",
    "area",
)


def problem_from(document: Any) -> Goal:
    settings = [kind.key for kind in KINDS if kind.top_level]
    optional = ["objective", "limits", *OPTIONAL_KEYS, *settings]
    checks.keyed(document, "top level", ["format", *REQUIRED_KEYS], optional)
    truss, keys = truss_from(document), dict.fromkeys(k.key for k in KINDS if not k.top_level)
    limits = checks.keyed(document.get("limits", {}), "limits", [], keys)
    entries = {**limits, **{key: document[key] for key in settings if key in document}}
    arguments = {k.keyword: k.from_file(entries[k.key]) for k in KINDS if k.key in entries}
    return Goal(truss, document.get("objective"), **arguments)


def problem_document(goal: Goal) -> dict[str, Any]:
    """The inverse of `problem_from`."""
    limits: dict[str, Any] = dict.fromkeys(_ORDER)
    settings: dict[str, Any] = {}
    for kind, value in limits_of(goal):
        entry, shared = kind.to_file(value), limits.get(kind.key)
        (settings if kind.top_level else limits)[kind.key] = shared | entry if shared else entry
    return {
        "format": FORMAT,
        **({"objective": goal.objective} if goal.objective else {}),
        **truss_document(goal.truss),
        "limits": {key: entry for key, entry in limits.items() if entry is not None},
        **settings,
    }
