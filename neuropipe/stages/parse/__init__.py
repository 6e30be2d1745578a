"""The parse stage: a traced series to contours."""
