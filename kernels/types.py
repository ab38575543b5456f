"""Type aliases shared by every layer."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # SciPy's sparse arrays ship without annotations
Compressed: TypeAlias = tuple[Array, Array, Array]  # indptr, indices, data
