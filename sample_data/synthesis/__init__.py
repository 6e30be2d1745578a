"""The steps that make the synthetic neuropil: skeletons, profiles, tracing, series. Lengths are in nm."""
