"""Contacts as a few lines for a person."""

from neuropipe.core.stage import Found
from neuropipe.core.text import Row, counted, labelled, table

_PAIRS_SHOWN = 8


def headline(results: list[Found]) -> list[Row]:
    found = results[-1]
    text = "{} within {max_gap_nm:g} nm, over {area_um2:.4g} µm²".format(
        counted(found["pairs"], "pair"), **found
    )
    if found["pairs_with_synapses"]:
        text += f"; {found['pairs_with_synapses']:,} with a synapse"
    return [("Contacts", text)]


def lines(found: Found) -> list[str]:
    objects = "{objects:,}, of which {objects_in_contact:,} touch another".format(**found)
    summary = labelled([("Objects", objects), *headline([found])])
    # The record of a run leaves the table out.
    largest = sorted(found.get("contacts", ()), key=lambda contact: -contact["area_um2"])[:_PAIRS_SHOWN]
    if not largest:
        return summary
    rows = [
        (
            " and ".join(contact["cells"]),
            f"{contact['area_um2']:.4f}",
            f"{contact['mean_gap_nm']:.1f}",
            f"{len(contact['synapses'])}",
        )
        for contact in largest
    ]
    smaller = found["pairs"] - len(largest)
    rest = [f"... and {smaller:,} smaller; -o and --json list every pair"] if smaller else []
    return [*summary, "", *table([("Cells", "Area µm²", "Gap nm", "Synapses"), *rows]), *rest]
