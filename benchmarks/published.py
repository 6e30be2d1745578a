"""Rebuild models C to H of Kinney et al. 2013 from one remeshed volume, and print their figures.

    python benchmarks/published.py REMESHED_MODEL OUT [--models BCDEFGH]

The targets are read from pipelines/. Model B is the remeshed volume itself.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import yaml

import neuropipe
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.rays import first_hits
from neuropipe.tissue.assembly import assemble
from neuropipe.tissue.constants import WIDEST_GAP
from neuropipe.tissue.sheets import SHEET, TUNNEL, classify

PIPELINES = Path(__file__).parents[1] / "pipelines"


def targets_of(letter: str) -> neuropipe.MeshmorphOptions:
    stages = yaml.safe_load((PIPELINES / f"volumejosef-{letter}.yaml").read_text(encoding="utf-8"))["stages"]
    (options,) = (stage["meshmorph"] for stage in stages if isinstance(stage, dict) and "meshmorph" in stage)
    return neuropipe.MeshmorphOptions(**options)


def widths_along_normals(model: neuropipe.Model) -> str:
    """The medians of all, sheets and tunnels, if width is the length of a ray along the normal."""
    whole = assemble(list(model.objects.values()))
    surface = GuardedSurface(whole.vertices, whole.faces, whole.component)
    points, normals, areas = (some[::40].copy() for some in (whole.vertices, *surface.geometry[:2]))
    kinds = classify(surface.indexed, points, normals)
    _, widths = first_hits(surface.indexed, points, normals, WIDEST_GAP)
    parts = [np.isfinite(widths) & some for some in (True, kinds == SHEET, kinds == TUNNEL)]
    medians = [np.quantile(widths[some], 0.5, weights=areas[some], method="inverted_cdf") for some in parts]
    return " / ".join(f"{median:.1f}" for median in medians)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--models", default="BCDEFGH")
    given = parser.parse_args()
    raw = neuropipe.read_model(given.model)
    for letter in given.models:
        model = raw
        if letter != "B":
            started = time.perf_counter()
            model = neuropipe.meshmorph(raw, targets_of(letter))
            figures = model.history[-1].figures
            print(
                f"{letter}: {figures['iterations']} iterations, {time.perf_counter() - started:.0f} s",
                *figures["warnings"],
            )
            neuropipe.write_model(model, given.out / letter)
        found = neuropipe.measure(model).to_json()
        widths = " / ".join(
            f"{part['width_nm']['median']:.1f}" for part in (found, found["sheet"], found["tunnel"])
        )
        print(
            f"{letter}: fraction {found['volume_fraction']:.4f}, widths {widths} nm, "
            f"sheet share {found['sheet']['ecs_share']:.2f}, area {found['area_um2']:,.0f} µm², "
            f"shell elements {found['shells_um3'] / found['ecs_um3']:.3f} of the ECS",
            flush=True,
        )
        print(f"{letter}: along the normals, widths {widths_along_normals(model)} nm", flush=True)
        if synapses := found["synapses"]:
            cleft, ring = (synapses[part]["ecs_share"] for part in ("cleft", "perisynaptic"))
            print(
                f"{letter}: clefts hold {cleft:.1%} of the ECS, and perisynaptic space {ring:.1%}", flush=True
            )


if __name__ == "__main__":
    main()
