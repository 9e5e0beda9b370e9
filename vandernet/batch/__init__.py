"""Many searches at once, on threads, processes or a cluster."""

from ..nets import VandermondeNet as VandermondeNet  # a released import path
from .many import BatchError, search_many

__all__ = ["BatchError", "search_many"]
