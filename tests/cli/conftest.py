import json
import shlex

import pytest

from betac.cli import main


def _not_json(word):
    raise AssertionError(f"{word} is not JSON")


@pytest.fixture
def betac(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Gives its output, parsed if it is JSON.

    With `code` other than 0 and no output, gives the message.
    """
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        found = main(shlex.split(line))
        out, message = capsys.readouterr()
        assert found == code, message
        if "--json" in line and out:
            return json.loads(out, parse_constant=_not_json)
        return out or message

    return run
