"""Bad input gets exit status 2 and one line that names the cause and the place."""

import json
import re

import numpy as np
import pytest
from reference import cantilever

import fdipa


def rename(mapping, old, new):
    mapping[new] = mapping.pop(old)


def dangle(document, load=False):
    document["nodes"].append([3.0, 1.0])
    document["bars"].append([5, 9])
    if load:
        document["load_cases"][0]["loads"].append({"node": 9, "force": [0, 1]})


def strand(document):
    dangle(document, load=True)
    document["bars"].pop()


FAULTS = {
    "unknown key 'suports'; did you mean 'supports'": lambda d: rename(d, "supports", "suports"),
    "limits: unknown key 'volumen'; did you mean 'volume'": lambda d: rename(
        d["limits"], "volume", "volumen"
    ),
    "objective: unknown value 'max_freq'; did you mean": lambda d: d.update(objective="max_freq"),
    "the key 'material' is missing": lambda d: d.pop("material"),
    "format: 2 is newer": lambda d: d.update(format=2),
    "bars[26][1]: node out of range": lambda d: d["bars"].append([0, 9]),
    "bars[26][0]: must be an integer": lambda d: d["bars"].append([0.5, 2]),
    "supports[0].node: node out of range": lambda d: d["supports"][0].update(node=-1),
    "supports[1].fixed: expected letters from 'xy'": lambda d: d["supports"][1].update(fixed="xyz"),
    "bar 26, between nodes 4 and 4, has zero length": lambda d: d["bars"].append([4, 4]),
    "nodes 1 and 9 coincide": lambda d: (
        d["nodes"].append([1, 0]),
        d.update(bars={"connect": "all"}),
    ),
    "nodes[9][1]: must be finite": lambda d: d["nodes"].append([1, float("nan")]),
    "nodes[9]: [1] is not as long": lambda d: d["nodes"].append([1]),
    "nodes[9][0]: expected a number, found '1'": lambda d: d["nodes"].append(["1", 2]),
    "limits.volume: expected a number, found True": lambda d: d["limits"].update(volume=True),
    "(the modulus): must be positive, found 0": lambda d: d["material"].update(young=0),
    "loads[0].force: expected 2 components": lambda d: d["load_cases"][0]["loads"][0].update(
        force=[1]
    ),
    "the truss has no supports": lambda d: d.update(supports=[]),
    "no bar can carry the load on node 9: no bar ends there": strand,
    "no bar can carry the load on node 9 in load case 0": lambda d: dangle(d, load=True),
    "mechanism: node 9 can move": dangle,
    "mechanism: nodes 1, 2, 3, 4, 5, 6, 7, 8 can move": lambda d: d.update(
        supports=d["supports"][:1]
    ),
    "set a limit on the volume": lambda d: d["limits"].pop("volume"),
    "no load acts": lambda d: d.pop("load_cases"),
    "the model has no goal": lambda d: d.pop("objective"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_fault_is_named(message, document, cli, tmp_path):
    FAULTS[message](document)
    (tmp_path / "p.json").write_text(json.dumps(document))
    status, out, err = cli("solve", "p.json", "-o", "r.json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "r.json").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format": 1,\n "nodes": }', "line 2, column 11: not valid JSON"),
        (b'{"format": 1, "format": 1}', "'format' appears twice"),
        (b"[1]", "expected a JSON object"),
        (b"[" * 100_000, "nested deeper than the limit"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"", "the file is empty"),
    ],
    ids=range(6),
)
def test_unreadable_file_is_named(content, message, tmp_path):
    (tmp_path / "p.json").write_bytes(content)
    with pytest.raises(fdipa.InputError, match=rf"p\.json: .*{re.escape(message)}"):
        fdipa.load(tmp_path / "p.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": 0}, "tol: must be positive"),
        ({"max_iter": -1}, "max_iter: expected one integer"),
        ({"time_limit": np.nan}, "time_limit: must be finite"),
        ({"newton": "gsdp4"}, "newton: unknown value 'gsdp4'"),
        ({"step": "centered"}, "did you mean 'centred'"),
        ({"xi": 0.5}, "only the classic step rule"),
        ({"step": "classic", "eta": 1}, "between 0 and 1"),
    ],
)
def test_bad_option_is_named(options, message):
    with pytest.raises(fdipa.InputError, match=message):
        fdipa.solve(fdipa.Problem(cantilever(), volume=1), **options)
