"""A property that is computed once, without a lock.

Up to Python 3.11, `functools.cached_property` holds one lock for all instances. Threads that simulate then
wait for each other, and deadlock where two properties each need the other on another instance.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class cached_property(Generic[Value]):
    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        # The instance's own attribute then hides this one.
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value
