"""The report stage: one page that shows a model."""
