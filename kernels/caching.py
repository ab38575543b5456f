"""A `cached_property` that is safe across a fork.

Before Python 3.12 the standard one holds a lock for all instances of a class while it computes. A
child that is forked at that moment inherits the lock without the thread that would release it.
"""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = instance.__dict__[self.attrname] = self.func(instance)
            return value
