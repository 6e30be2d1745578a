"""First step of tiling: each section becomes a clean planar map."""
