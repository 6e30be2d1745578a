"""The resample stage: smooth, evenly sampled contours."""
