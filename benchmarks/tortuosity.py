"""Show how a model's tortuosity depends on the length of a step and on the duration of the walk.

    python benchmarks/tortuosity.py MODEL [-j N]

Steps are compared over a quarter of the default distance, where the interval is narrow for the time spent.
"""

import argparse
import time

from neuropipe import read_model, workers
from neuropipe.stages.tortuosity.options import TortuosityOptions
from neuropipe.stages.tortuosity.stage import tortuosity


def row(model, label, **options):
    began = time.process_time()
    found = tortuosity(model, TortuosityOptions(**options)).to_json()
    cells = [label, f"{found['step_nm']:g}", f"{found['distance_nm']:.0f}", str(found["particles"])]
    for part in found, found["sampling_boxes"]:
        low, high = part["interval"]
        cells.append(f"{part['tortuosity']:.3f} ± {(high - low) / 2:.3f}")
    print(
        "|", " | ".join([*cells, str(found["lost"]), f"{time.process_time() - began:.0f}"]), "|", flush=True
    )
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model")
    parser.add_argument("-j", "--jobs", type=int)
    arguments = parser.parse_args()
    model = read_model(arguments.model)
    print("| Run | Step (nm) | Distance (nm) | Particles | Tortuosity | By boxes | Lost | CPU (s) |")
    print("|---" * 8 + "|")
    with workers(arguments.jobs):
        usual = row(model, "default")
        step, distance = usual["step_nm"], usual["distance_nm"]
        for factor in 4, 2, 1, 0.5:
            row(model, f"step × {factor}", step=factor * step, distance=distance / 4, particles=2048)
        for factor in 0.5, 1, 2:
            options = {"step": 2 * step, "distance": factor * distance, "particles": 1024}
            row(model, f"step × 2, distance × {factor}", **options)


if __name__ == "__main__":
    main()
