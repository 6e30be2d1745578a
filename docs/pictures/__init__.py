"""The pictures of the manual, drawn from what neuropipe makes of the sample series."""
