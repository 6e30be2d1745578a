"""Last step of tiling: surfaces between the sections, valid by construction."""
