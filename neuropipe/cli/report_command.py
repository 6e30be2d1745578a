"""`neuropipe report`."""

from neuropipe.cli.stage_commands import stage_command
from neuropipe.pipeline.stages import STAGES

report = stage_command(STAGES["report"])
