"""Draw the pictures of the manual into docs/images/. From the root of a clone:

    python -m docs.pictures [NAME...]

It first brings build/sample up to date, as `make run` does. The picture of the report needs Chromium.
"""

import argparse
from pathlib import Path

from docs.pictures.drawing import save
from docs.pictures.gallery import PICTURES
from docs.pictures.sample import Sample
from neuropipe import run_pipeline


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(PICTURES)}")
    names = parser.parse_args().names or list(PICTURES)
    if unknown := [name for name in names if name not in PICTURES]:
        parser.error(f"there is no picture named {unknown[0]}")
    sample = Sample(run_pipeline("pipelines/sample.yaml"))
    for name in names:
        path = Path("docs", "images", f"{name}.png")
        save(PICTURES[name](sample), path)
        print(f"{path}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
