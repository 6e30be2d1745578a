"""Atomic writing, locks, and the one rule on what may be overwritten."""
