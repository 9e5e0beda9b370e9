"""The errors for bad arguments, beside plain TypeError and ValueError."""

from __future__ import annotations


class LimitError(ValueError):
    """The request needs more work or memory than a documented limit allows."""


class MemoryLimitError(LimitError, MemoryError):
    """The request needs more memory than this process may have."""


class ArgumentError(TypeError, ValueError):
    """A mistake that callers may fairly take for a wrong type or for a wrong value."""
