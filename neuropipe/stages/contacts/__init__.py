"""Which cells touch, and which share a synapse."""

from neuropipe.core.stage import MODEL, Kind, Need, Stage
from neuropipe.stages.contacts import summary
from neuropipe.stages.contacts.options import ContactsOptions

STAGE = Stage(
    __name__,
    "List the cells that touch, and the synapses between them.",
    takes=MODEL,
    gives=Kind(
        "contacts",
        ending="",
        files=f"{__name__}.files",
        output_help="A folder for the table and the graph.",
        label="Contacts",
        long_tables=("contacts", "synapses"),
    ),
    options=ContactsOptions,
    lines=summary.lines,
    headline=summary.headline,
    public=("result:Contacts", "result:Contact", "files:write_contacts"),
    needs=(Need.CAPS,),
)
