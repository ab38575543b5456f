"""A table of cross-sections: JSON, or CSV with the columns name, area and inertia."""

from pathlib import Path
from typing import Any

from fem.files.document import read_json
from fem.files.text import naming


def read_sections(path: Path) -> Any:
    with naming(path):
        return read_json(path)
