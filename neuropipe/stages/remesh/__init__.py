"""The remesh stage: near-equilateral triangles on the same surfaces."""
