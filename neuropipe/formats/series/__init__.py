"""Traces as other programs save them."""
