"""The export stage: a model in the formats of other programs."""
