"""The verbs of `neuropipe mesh`. Each takes a model and the names to work on, and gives an `Outcome`."""
