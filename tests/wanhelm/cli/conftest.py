import json
from types import SimpleNamespace

import pytest

from wanhelm.cli.main import main


@pytest.fixture
def wanhelm(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Any exception but an exit fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more, code=0):
        arguments = [*line.split(), *map(str, more)]
        with pytest.raises(SystemExit) as ended:
            main(arguments)
        out, err = capsys.readouterr()
        assert ended.value.code == code, out + err
        data = json.loads(out) if "--json" in arguments else None
        return SimpleNamespace(out=out, err=err, data=data)

    return run
