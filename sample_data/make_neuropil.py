"""Write the synthetic neuropil as a RECONSTRUCT series."""

import argparse
from pathlib import Path

import numpy as np
from synthesis.noise import random_stream
from synthesis.profiles import grow_profiles
from synthesis.series import SERIES, section_text
from synthesis.skeletons import make_anatomy
from synthesis.tracing import calibration_grid, trace_section

SECTIONS = 30


def write_neuropil(folder: Path) -> None:
    thicknesses = np.round(random_stream("thickness").normal(50, 3, SECTIONS))
    heights = np.cumsum(thicknesses)
    anatomy = make_anatomy()
    files = {"ser": SERIES, "0": section_text(0, 50, calibration_grid())}
    for index, profiles in enumerate(grow_profiles(anatomy, heights)):
        drawings = trace_section(anatomy, profiles, index + 1, heights[index])
        files[str(index + 1)] = section_text(index + 1, thicknesses[index], drawings)
    folder.mkdir(parents=True, exist_ok=True)
    for suffix, text in files.items():
        (folder / f"neuropil.{suffix}").write_text(text, encoding="ascii", newline="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / "neuropil")
    write_neuropil(parser.parse_args().folder)
