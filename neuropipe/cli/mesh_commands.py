"""`neuropipe mesh`, the toolbox."""

import click


@click.group()
def mesh() -> None:
    """Convert, mend, cut and combine meshes."""
