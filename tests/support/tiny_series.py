"""A series small enough to take through every stage in a moment: two square cells, 6 nm apart."""

import numpy as np


def write_tiny_series(folder, names=("left", "right"), side=300, sections=4):
    """Write a row of square cells, one for each name, and return the path of the `.ser` file."""
    folder.mkdir(parents=True, exist_ok=True)
    square = np.array([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)]) * side / 2
    for number in range(1, sections + 1):
        contours = []
        for place, name in enumerate(names):
            microns = (square + np.array([place * (side + 6), 3 * number])) / 1000
            points = "".join(f"{x:.4f} {y:.4f}, " for x, y in microns)
            contours.append(f'<Contour name="{name}" closed="true" points="{points}"/>')
        (folder / f"tiny.{number}").write_text(
            f'<Section index="{number}" thickness="0.05">\n'
            '<Transform dim="0" xcoef="0 1 0 0 0 0" ycoef="0 0 1 0 0 0">\n'
            + "\n".join(contours)
            + "\n</Transform>\n</Section>\n",
            encoding="utf-8",
        )
    (folder / "tiny.ser").write_text('<Series units="microns" defaultThickness="0.05"></Series>\n')
    return folder / "tiny.ser"
