"""The meshmorph stage: membranes relaxed to a chosen extracellular width."""
