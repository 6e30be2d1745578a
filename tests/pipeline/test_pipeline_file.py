from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from click.testing import CliRunner

from docs.generate import command_section
from neuropipe import InputError, MeshmorphOptions, ParseOptions, TileOptions
from neuropipe.cli.stage_commands import stage_command
from neuropipe.core.options import Number, option, switch
from neuropipe.pipeline.file import read_pipeline
from neuropipe.stages.table import STAGES
from tests.support.paths import ROOT
from tests.support.tiny_series import write_tiny_series

TEXT = """input: series/tiny.ser
output: out
stages:
  - parse: {exclude: [grid]}
  - resample
  - tile:
      gap: 3
  - meshmorph: {width: 20}
"""


@pytest.fixture
def read(tmp_path):
    write_tiny_series(tmp_path / "series")

    def read(text=TEXT, encoding="utf-8", **arguments):
        (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
        return read_pipeline(tmp_path / "p.yaml", **arguments)

    return read


def test_paths_are_relative_to_the_file(read, tmp_path):
    pipeline = read()
    assert (pipeline.input, pipeline.output) == (tmp_path / "series" / "tiny.ser", tmp_path / "out")
    assert [stage.name for stage, _ in pipeline.steps] == ["parse", "resample", "tile", "meshmorph"]
    assert pipeline.steps[2][1] == TileOptions(gap=3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(read, encoding):
    assert read(TEXT.replace("\n", "\r\n"), encoding) == read()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("20}", typed + "}") for typed in ("20 nm", "20nm", "0.02 um", "0.02 µm", "2e1", "2E-2 microns")),
        ("gap: 3", "gap:\t3\t# nanometres"),
        ("series/tiny", "series\\tiny"),
        ("series/tiny", ".\\series\\tiny"),
        (TEXT, TEXT.replace("      gap", "\t\tgap").replace("  - ", "\t- ")),
    ],
)
def test_forms_that_people_type(read, old, new):
    assert read(TEXT.replace(old, new)) == read()


def test_values_mean_what_they_say(read):
    pipeline = read(TEXT.replace("[grid]", "[010, no, 1e3, null], include: 1.50, sections: 010, crop: "))
    assert pipeline.steps[0][1] == ParseOptions(
        exclude=["010", "no", "1e3", "null"], include="1.50", sections=10
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("output:", "ouput:", "2: unknown key 'ouput'; did you mean 'output'"),
        ("output: out\n", "", "1: the key 'output' is missing"),
        ("output: out", "output:", "2: output must be a path"),
        ("- resample", "- resampel", "5: unknown stage 'resampel'; did you mean 'resample'"),
        ("width", "widht", "8: unknown option 'widht' of meshmorph; did you mean 'width'"),
        (": {width: 20}", "", "8: meshmorph: the target must be width"),
        ("{width: 20}", "20", "8: the options of meshmorph must be"),
        ("gap: 3", "gap: wide", "7: gap must be a number"),
        ("gap: 3", "gap: [3]", "7: gap must be a number"),
        ("gap: 3", "gap:", "7: gap has no value"),
        ("gap: 3", "gap: 3\n      gap: 4", "8: 'gap' is repeated; it is also on line 7"),
        ("      gap", "    gap", "7: 'gap' is level with 'tile'"),
        ("      gap", "\tgap", "7: is indented with both tabs and spaces"),
        ("  - tile:", "\t- tile:", "6: is not valid YAML.*line 6 is indented with a tab"),
        ("gap: 3", "gap: 3 mm", "7: gap must be a number"),
        ("gap: 3", "gap: 3 um", "7: gap must be a number from 0.1 to 50"),
        ("[grid]", "[" * 5000 + "]" * 5000, "4: is not valid YAML: .* the limit of 32 levels"),
        ("output: out", 'output: "build\\new"', "2: output holds a backslash code"),
        ("output: out", "output: D:\\out", "2: output is on the Windows drive D:"),
        ("output: out", "output: out\n#" + " " * 11_000_000, " has 11 MB, and the limit is 10 MB"),
        ("output: ", "output:\xa0", "3: is not valid YAML.*no-break space on line 2"),
        ("gap: 3", "gap: !!python/name:os.sep ''", "7: YAML tags"),
        ("[grid]", "[a[0-9]*]", "4: is not valid YAML.*single quotes"),
        ("[grid]", "&a [*a]", "4: each item of exclude must be a single value"),
        ("- resample", "- resample: {min_spacing: 50, max_spacing: 10}", "5: resample: min_spacing"),
        ("- resample", "- remesh", "5: remesh takes a model, but gets contours here; put tile before it"),
        ("meshmorph: {width: 20}", "resample", "8: resample takes contours, but gets a model"),
        ("tiny.ser", "gone.ser", "1: input .*gone.ser: no such file"),
        ("  - parse: {exclude: [grid]}\n", "", "1: input .* holds a series, but the first stage, resample,"),
        ("output: out", "output: out\nunit: um", "3: unit is for meshes"),
        ("  - ", "  - - ", "4: a stage must be a single value"),
        (TEXT, "input: a\noutput: b\nstages: []", "3: stages must be a list"),
        (TEXT, "just words", "1: is not a pipeline file"),
        (TEXT, "# nothing", " is empty"),
    ],
    ids=lambda text: text[:30],
)
def test_mistakes_get_file_line_and_advice(read, old, new, message):
    with pytest.raises(InputError, match=f"p.yaml:{message}"):
        read(TEXT.replace(old, new))


def test_a_legacy_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"p\.yaml:4: is not UTF-8"):
        read(TEXT.replace("grid", "grillé"), "cp1252")


def test_overrides(read, tmp_path):
    pipeline = read(
        TEXT.replace(": {width: 20}", "").replace("tiny.ser", "gone.ser"),
        input=tmp_path / "series",
        output=Path("elsewhere"),
        overrides=["meshmorph.width=25", "parse.include=*t", "parse.exclude=[a, 'b[0-9]']"],
    )
    assert (pipeline.input, pipeline.output) == (tmp_path / "series", Path("elsewhere"))
    assert pipeline.steps[0][1] == ParseOptions(include="*t", exclude=["a", "b[0-9]"])
    assert pipeline.steps[3][1] == MeshmorphOptions(width=25)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("width=20", "expected STAGE.OPTION=VALUE"),
        ("meshmorf.width=20", "did you mean 'meshmorph'"),
        ("meshmorph.with=20", "did you mean 'width'"),
        ("meshmorph.width=-1", "width must be a number"),
        ("remesh.edge_length=30", "has no remesh stage"),
    ],
)
def test_bad_overrides(read, override, message):
    with pytest.raises(InputError, match=f"--set {override}: .*{message}"):
        read(overrides=[override])


def test_a_new_option_needs_only_its_declaration(read, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Extended(TileOptions):
        cap_height: float = option(0.5, Number(0, 1), "How high.", "F")
        domes: bool = option(True, switch, "Whether at all.", "")

    monkeypatch.setitem(STAGES, "tile", replace(STAGES["tile"], options=Extended))
    pipeline = read(TEXT.replace("gap: 3", "domes: no"), overrides=["tile.cap_height=0.25"])
    assert pipeline.steps[2][1] == Extended(cap_height=0.25, domes=False)
    page = "\n".join(command_section(stage_command(STAGES["tile"]), "tile"))
    assert "| `--cap-height F` | `cap_height` | 0.5 | 0 to 1 | How high. |" in page
    usage = CliRunner().invoke(stage_command(STAGES["tile"]), ["--help"]).stdout
    assert "--cap-height F" in usage
    assert "--domes / --no-domes" in usage


@pytest.mark.parametrize("name", ["sample", "volumejosef"])
def test_shipped_pipelines_have_the_usual_stages(name, tmp_path):
    pipeline = read_pipeline(ROOT / "pipelines" / f"{name}.yaml", input=write_tiny_series(tmp_path))
    options = {stage.name: options for stage, options in pipeline.steps}
    assert set(options) >= {stage.name for stage in STAGES.values() if stage.usual}
    assert options["meshmorph"].width == 20


@pytest.mark.parametrize("letter", "CDEFGH")
def test_the_published_models_have_pipelines(letter, tmp_path):
    pipeline = read_pipeline(
        ROOT / "pipelines" / f"volumejosef-{letter}.yaml", input=write_tiny_series(tmp_path)
    )
    assert {stage.name: options for stage, options in pipeline.steps}["meshmorph"].volume_fraction == 0.2
