"""Where a verb's result goes: a model folder, one mesh file, or a folder such as `export` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.core.model import Model
from neuropipe.formats.file_names import file_stems
from neuropipe.formats.meshes.table import MESH_WRITERS
from neuropipe.formats.native.model_folder import check_model_output, model_files, write_model
from neuropipe.formats.output_places import asks_for_file, check_not_joining, check_outside_models
from neuropipe.stages.export.files import check_output as check_export_output
from neuropipe.stages.export.files import replacing_export
from neuropipe.stages.export.seals import seal
from neuropipe.storage.atomic import check_writable, replacing_file


@dataclass(frozen=True)
class Output:
    path: Path
    format: str | None = None
    """That of the files in a plain folder, such as `obj`."""

    @property
    def is_file(self) -> bool:
        return self.path.suffix.lower() in MESH_WRITERS and not self.path.is_dir()

    @property
    def ending(self) -> str | None:
        """Of the mesh files, or None for a model folder."""
        return self.path.suffix.lower() if self.is_file else self.format and f".{self.format}"

    def check(self, sources: Sequence[Path]) -> None:
        """Raise InputError, before any work is done, if writing here would fail or cost the user a file."""
        path = self.path
        check_writable(path)
        for source in sources:
            self._check_apart_from(source)
        check_outside_models(path)
        if asks_for_file(path) and not self.is_file:
            raise InputError(
                f"{path}: must be a folder, or end in {', '.join(MESH_WRITERS)}; `export` has more formats"
            )
        if self.is_file and self.format and self.ending != f".{self.format}":
            raise InputError(f"{path}: its ending is not that of the format {self.format}")
        if self.ending:
            check_export_output(path)
        else:
            check_model_output(path)

    def _check_apart_from(self, source: Path) -> None:
        real = source.resolve()
        places = (real, *real.parents, *model_files(real))
        if self.path.exists() and any(self.path.samefile(place) for place in places if place.exists()):
            raise InputError(f"{self.path}: would overwrite the input, {source}; choose another output")
        check_not_joining(self.path, source)

    def write(self, model: Model) -> list[str]:
        """Returns warnings of what the files cannot hold."""
        if not self.ending:
            write_model(model, self.path)
            return []
        write = MESH_WRITERS[self.ending]
        if self.is_file:
            if len(model.objects) > 1:
                raise InputError(
                    f"{self.path}: a mesh file holds one object, and there are {len(model.objects):,}; "
                    "give a folder, or join them with `mesh merge`"
                )
            with replacing_file(self.path) as draft:
                write(next(iter(model.objects.values())), draft)
                seal(draft, self.ending[1:])
        else:
            with replacing_export(self.path) as (draft, manifest):
                for name, stem in file_stems(model.objects).items():
                    write(model.objects[name], draft / f"{stem}{self.ending}")
                    manifest.objects[f"{stem}{self.ending}"] = name
                manifest.hosts.update(model.hosts)
        lost = {
            "regions": any(mesh.regions for mesh in model.objects.values()),
            "envelope": model.envelope,
            "history": len(model.history) > 1,
        }
        kinds = [kind for kind, is_there in lost.items() if is_there]
        return [f"only a model folder holds these, so they are left out: {', '.join(kinds)}"] if kinds else []
