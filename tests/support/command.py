"""Run the `cofail` command in this process."""

import json

import pytest
from click.testing import CliRunner

from cofail_app.cli import main


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    fields = json.loads(result.stdout, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))
    assert fields["schema"] == 1
    return fields


def refusal(*arguments):
    """The message of a run that must end as bad input does."""
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr
