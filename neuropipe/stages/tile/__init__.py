"""The tile stage: contours to closed surfaces that cannot intersect."""
