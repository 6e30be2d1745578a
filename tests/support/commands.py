"""Running the command line inside the test's own process."""

import json

from click.testing import CliRunner

from neuropipe.cli.main import program


def cli(*words, status=0):
    """One text is split as a shell would split it. Several words are taken as they are."""
    arguments = words[0] if len(words) == 1 else list(map(str, words))
    result = CliRunner().invoke(program, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(command, status=0):
    return json.loads(cli(f"{command} --json", status=status).stdout)
