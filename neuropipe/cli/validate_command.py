"""`neuropipe validate`."""

from neuropipe.cli.stage_commands import stage_command
from neuropipe.pipeline.stages import STAGES

validate = stage_command(STAGES["validate"])
