"""Parts meshes that start out intersecting, for remesh and meshmorph."""
