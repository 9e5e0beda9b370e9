"""Integrals and expectations to a tolerance, on tailored nets."""

from .interface import IntegrationResult, expect, integrate

__all__ = ["IntegrationResult", "expect", "integrate"]
