"""Nets in files; docs/formats.md describes the formats."""

from ..nets import DigitalNet as DigitalNet  # a released import path
from .dispatch import load, save

__all__ = ["load", "save"]
