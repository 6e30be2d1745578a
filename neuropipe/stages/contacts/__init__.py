"""The contacts stage: which cells touch."""
