"""The tortuosity stage: a random walk in the extracellular space."""
