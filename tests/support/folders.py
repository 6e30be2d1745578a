"""Putting files into a folder, and seeing what it holds."""

AWKWARD_FILE_NAMES = [
    *("d001", "a/b", "a\\b", "a_b", "..", ".hidden", "-x", "", "CON", "nul.txt", "Glia", "glia", "a b", "a."),
    *("é", "e\u0301", "d01p#sy054", "x" * 300, "x" * 301, "a:b", "model.json", "new\nline"),
]


def folder_bytes(folder):
    """Everything under a folder, by relative path."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_pipeline(folder, stages, source="series/tiny.ser"):
    (folder / "p.yaml").write_text(f"input: {source}\noutput: out\nstages: [{stages}]\n")
    return folder / "p.yaml"
