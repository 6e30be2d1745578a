"""The pipeline file, the table of stages, caching and provenance."""
