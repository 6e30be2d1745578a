"""The stages that measure the extracellular space."""
