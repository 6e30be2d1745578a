"""Second step of tiling: deciding which profiles of neighbouring sections are joined."""
