"""Meshes as other programs save them."""
