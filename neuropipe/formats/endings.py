"""The endings that make a name that of a file, so that nobody expects a folder there."""

from neuropipe.formats.meshes.table import ONE_FILE_FORMATS, READ_ENDINGS
from neuropipe.formats.series.table import SERIES_ENDINGS

FILE_ENDINGS = (
    *READ_ENDINGS, *SERIES_ENDINGS, *(f".{name}" for name in ONE_FILE_FORMATS), ".blend", ".csv", ".gltf",
    ".graphml", ".html", ".json", ".npz", ".py", ".tsv", ".txt", ".vtp", ".vtu", ".xlsx", ".xml", ".zip",
)  # fmt: skip
