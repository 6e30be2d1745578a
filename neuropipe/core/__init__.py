"""Contours, Model, options, errors and the executor. Everything else builds on these."""
