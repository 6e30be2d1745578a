"""The units that meshes from elsewhere may be in."""

NANOMETRES_IN = {"nm": 1.0, "um": 1000.0}
