"""Round trips, copies as people save them, and damaged files."""

import gzip
import json
import random
import re

import numpy as np
import pytest

from lpccgen.core import limits
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.options import Options
from lpccgen.core.problem import Problem
from lpccgen.folder.instance_json import to_json
from lpccgen.variants import er_vc, sos1
from lpccgen.writers import dialect, encode
from tests.inputs.helpers import INF, by_name, read_noting
from tests.inputs.test_graphs_and_lpccbnc import GRAPH, LPCC
from tests.support import DATA

FORMATS = ["json", "toml", "lp", "mps"]


def random_instance(seed):
    """With names that the writers keep, and without ranges, which LP files split."""
    draw = np.random.RandomState(seed)
    width, height = draw.randint(2, 25), draw.randint(1, 6)

    def numbers(*shape):
        awkward = draw.normal(size=shape) * 10.0 ** draw.randint(-7, 12, shape)
        return np.where(draw.rand(*shape) < 0.5, draw.randint(-2, 3, shape), awkward)

    def names(stem, count):
        return [
            stem + "".join(draw.choice(list("(),._#${}@'e1"), draw.randint(12))) + f"_{k}"
            for k in range(count)
        ]

    integer = draw.rand(width) < 0.3
    lower, upper = np.sort(np.where(integer, numbers(2, width).round(), numbers(2, width)), axis=0)
    sides, relations = numbers(height), draw.randint(3, size=height)
    return Instance.from_arrays(
        sense=["min", "max"][seed % 2],
        constant=numbers(1)[0],
        objective=numbers(width),
        matrix=numbers(height, width) * (draw.rand(height, width) < draw.rand(height, 1)),
        row_lower=np.where(relations == 0, -INF, sides),
        row_upper=np.where(relations == 1, INF, sides),
        lower=np.where(draw.rand(width) < 0.3, -INF, lower),
        upper=np.where(draw.rand(width) < 0.3, INF, upper),
        integer=integer,
        conflicts=[draw.permutation(width)[: draw.randint(2, 12)] for _ in range(draw.randint(4))],
        variables=names("x", width),
        rows=names("r", height),
    )


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {toml_value(v)}" for key, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value)


def written(instance, file_format):
    if file_format == "json":
        return to_json(instance).decode()
    if file_format == "toml":
        return "".join(
            f"{key} = {toml_value(value)}\n" for key, value in json.loads(to_json(instance)).items()
        )
    model = sos1.build(Problem.of(instance), Options(), None)
    return b"".join(encode(dialect.portable(model, file_format), file_format)).decode()


@pytest.mark.parametrize("file_format", FORMATS)
def test_write_then_read_gives_the_same_instance(read, file_format):
    for seed in range(25):
        instance = random_instance(seed)
        copy = read(written(instance, file_format), f"copy.{file_format}")
        assert by_name(copy) == by_name(instance), seed
        assert (copy.variables, copy.rows) == (instance.variables, instance.rows)
        assert copy.conflicts.lists() == instance.conflicts.lists()


@pytest.mark.parametrize("file_format", ["lp", "mps"])
@pytest.mark.parametrize("name", ["integer_and_ranges", "negative_lower_bounds", "knapsack_sparse"])
def test_an_extended_formulation_reads_back(read, file_format, name):
    problem = Problem.of(read_noting(DATA / "reference" / f"{name}.json")[0])
    model = dialect.portable(er_vc.build(problem, Options(), None), file_format)
    copy = read(b"".join(encode(model, file_format)), f"copy.{file_format}")
    whole = model.expanded()
    column = {name: j for j, name in enumerate(copy.variables)}
    order = [column[name.decode()] for name in whole.columns.names]
    assert copy.rows == tuple(name.decode() for name in whole.rows.names)
    assert (copy.matrix[:, order] != whole.rows.matrix).nnz == 0
    np.testing.assert_array_equal([copy.row_lower, copy.row_upper], [whole.rows.lower, whole.rows.upper])
    np.testing.assert_array_equal(
        [copy.lower[order], copy.upper[order]], [whole.columns.lower, whole.columns.upper]
    )


def lower_keywords(text):
    return re.sub(
        r"(?m)^[A-Z][A-Za-z ]*$|^ [A-Z]{1,2}\b|S1|'[A-Z]+'|MAX", lambda found: found[0].lower(), text
    )


SAVED_AS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "blank lines": lambda text: "\n" + text.replace("\n", "  \n \n"),
    "no last line end": lambda text: text.rstrip(),
    "no indentation": lambda text: re.sub("(?m)^ +", "", text),
    "lower-case keywords": lower_keywords,
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_copy_saved_another_way_is_the_same_with_or_without_its_extension(read, file_format, way):
    instance = random_instance(3)
    for name in (f"copy.{file_format.upper()}", "copy.txt"):
        assert by_name(read(SAVED_AS[way](written(instance, file_format)), name)) == by_name(instance)


@pytest.mark.parametrize("file_format", FORMATS)
def test_latin_1_is_read_with_a_warning(save, file_format):
    text = written(random_instance(3), file_format).replace("_1", "é")
    instance, notes = read_noting(save(text.encode("latin-1"), f"copy.{file_format}"))
    assert by_name(instance) == by_name(read_noting(save(text, f"clean.{file_format}"))[0])
    assert ["not UTF-8" in note for note in notes] == [True]


@pytest.mark.parametrize("file_format", ["lp", "mps"])
def test_no_break_spaces_are_spaces(read, file_format):
    instance = random_instance(3)
    text = written(instance, file_format).replace(" ", "\u00a0")
    assert by_name(read(text, f"copy.{file_format}")) == by_name(instance)


SAMPLES = {
    **{path.name: path.read_text() for path in sorted((DATA / "solver-written").glob("[cg]*.*p*"))},
    "sets.lp": (DATA / "inputs" / "sets_among_rows.lp").read_text(),
    "instance.json": written(random_instance(5), "json"),
    "instance.toml": written(random_instance(5), "toml"),
    "graph.col": GRAPH,
    "lpcc.dat": LPCC,
}
INSERTS = [
    *"+-:<>=[]{}*$\\\"',.\n 0é",
    "::",
    "inf",
    "nan",
    "1e999",
    "-1e30",
    "S2",
    "free",
    "End",
    "RHS",
    "\0",
]


def mutated(text, draw):
    for _ in range(draw.randint(1, 3)):
        pieces = re.findall(draw.choice([r"(?s).", r"\s+|\S+", r".*\n?"]), text)
        place = draw.randrange(len(pieces))
        other = draw.choice([draw.choice(INSERTS), draw.choice(pieces)])
        pieces[place] = draw.choice(["", other, other + pieces[place]])
        text = "".join(pieces) or text
    return text


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_gives_an_instance_or_a_refusal(save, name):
    draw, refusals = random.Random(name), 0
    for _ in range(80):
        path = save(mutated(SAMPLES[name], draw), name)
        try:
            assert isinstance(read_noting(path)[0], Instance)
        except InputError as error:
            assert re.fullmatch(rf"{re.escape(str(path))}: .+; .+", str(error))
            refusals += 1
    assert 0 < refusals < 80


@pytest.mark.parametrize("name", ["cplex.lp", "gurobi.mps", "instance.json", "lpcc.dat"])
def test_a_file_cut_off_anywhere_is_refused(save, name):
    text = SAMPLES[name].rstrip()
    for length in range(len(text) - 1, 0, -1 - len(text) // 150):
        with pytest.raises(InputError):
            read_noting(save(text[:length], name))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "empty"),
        (b"hello\n", "format is not recognised"),
        (b"PK\x03\x04", "zip archive"),
        (b"min\n x\x00\nend", "line 2: byte 0x00"),
        (gzip.compress(b"min\n x\nend", mtime=0)[:-9], "cut off"),
        ("min\n é\n + ".encode() + "é\nend".encode("latin-1"), "line 3: this line is not UTF-8"),
    ],
)
def test_what_is_not_a_model_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "model")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path, message in ((tmp_path / "absent.lp", "no such file"), (tmp_path, "a folder")):
        with pytest.raises(InputError, match=message):
            read_noting(path)


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda data: gzip.compress(data) + gzip.compress(b"\n")]
)
def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert read(pack(b"min\n x\nend".ljust(999)), "model.lp").variables == ("x",)
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read(pack(b"min\n x\nend".ljust(1001)), "model.lp")
