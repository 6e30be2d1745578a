"""`neuropipe export`."""

from neuropipe.cli.stage_commands import stage_command
from neuropipe.pipeline.stages import STAGES

export = stage_command(STAGES["export"])
