import gzip
import subprocess
import sys
from types import SimpleNamespace

import pytest

from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.inputs import formats, read_input
from tests.support import DATA

TOY = '{"toy": 1}'
OURS = '{"sense": "min", "variables": {"x": {}}}'


@pytest.fixture
def sources(monkeypatch):
    """Adds a format that is written in JSON, and holds what its reader was given."""
    seen = []

    def read(source):
        seen.append(source)
        return Instance.from_arrays(name=source.name, sense="max", objective=[1])

    line = formats.Format("toy", "a toy", (".toy.json",), rb'\s*\{\s*"toy"', "toy")
    monkeypatch.setattr(formats, "INPUT_FORMATS", (*formats.INPUT_FORMATS, line))
    monkeypatch.setitem(sys.modules, "lpccgen.inputs.toy", SimpleNamespace(read=read))
    return seen


@pytest.mark.parametrize(
    ("text", "file"), [("{}", "a.b.TOY.json"), ("{}", "a.b.toy.json.gz"), (TOY, "a.b.json"), (TOY, "a.b.txt")]
)
def test_a_module_and_a_line_make_a_format(sources, save, text, file):
    path = save(gzip.compress(text.encode()) if file.endswith(".gz") else text, file)
    instance = read_input(path, "min")
    assert (instance.name, instance.sense) == ("a.b", "min")
    assert [(s.data.strip(), s.path, s.sense_given) for s in sources] == [(text.encode(), path, True)]


@pytest.mark.parametrize("file", ["a.json", "a.txt"])
def test_other_json_stays_ours(sources, save, file):
    assert read_input(save(OURS, file)).variables == ("x",)
    assert sources == []


@pytest.mark.parametrize(
    ("text", "file", "expected"),
    [
        ("max\n x\nend", "a.mps", "lp"),
        ("max\n x\nend", "a.json", "json"),
        (OURS, "a.toml", "toml"),
        (OURS, "a.lp", "lp"),
        ('name = "a"\n sense = "max"', "a", "toml"),
    ],
)
def test_content_against_suffix(tmp_path, text, file, expected):
    assert formats.detect(tmp_path / file, text.encode()).name == expected


def test_the_refusal_lists_the_table(sources, save):
    with pytest.raises(InputError, match=r"MPS model \(\.mps\).*LPCCbnc file, .* or a toy \(\.toy\.json\)"):
        read_input(save("hello", "a.txt"))


def test_only_the_reader_in_use_is_imported():
    code = (
        "import sys, pathlib, lpccgen.inputs as inputs; inputs.read_input(pathlib.Path(sys.argv[1]));"
        "readers = {f.module for f in inputs.formats.INPUT_FORMATS};"
        "print(*(name for name in readers if f'lpccgen.inputs.{name}' in sys.modules))"
    )
    command = [sys.executable, "-c", code, DATA / "solver-written/scip.mps"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "mps.reader\n"
