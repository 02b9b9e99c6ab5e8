"""Calls the R engine, which runs in one persistent child process."""

from gsbridge._rbridge.client import call, stop, versions

__all__ = ["call", "stop", "versions"]
