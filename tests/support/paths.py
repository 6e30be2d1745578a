"""Where the tests find the checkout's own files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
SAMPLE_SERIES = ROOT / "sample_data" / "neuropil"
STORED = ROOT / "tests" / "stored"
