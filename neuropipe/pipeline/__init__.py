"""The pipeline file, caching and provenance."""
