"""The command line, a module for each command."""

from ..batch import BatchError as BatchError  # a released import path
from .program import main

__all__ = ["main"]
