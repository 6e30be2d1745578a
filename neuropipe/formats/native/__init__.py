"""neuropipe's own files. Each has a version, and opens in every later release."""
