import gzip
import hashlib
import io
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import lpccgen
from lpccgen.inputs.families import Recipe
from lpccgen.writers import dialect, encode, sink
from tests import oracle

KNAPSACK = Recipe("cmkpc", {"n": 14, "m": 3, "density": 0.5}).draw(0)


def text(model, suffix, *chunk_bytes):
    return b"".join(encode(dialect.portable(model, suffix), suffix, *chunk_bytes))


def entries(matrix, rows, columns):
    matrix = matrix.tocoo()
    return {
        (rows[i], columns[j]): value for i, j, value in zip(matrix.row, matrix.col, matrix.data, strict=True)
    }


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize(
    ("variant", "options"),
    [
        ("mip", {}),
        ("er-ee", {}),
        ("er-vc", {"literal": True, "binary_q": True}),
        ("er-vc", {"level": 2, "cover": "small"}),
        ("er-vc-cuts", {"rounds": 0}),
        ("er-vc-cuts", {"literal": True}),
    ],
)
def test_highs_reads_the_very_model_whatever_the_chunk_size(variant, options, suffix, tmp_path):
    for instance in (KNAPSACK, *(oracle.random_instance(seed, integers=True) for seed in range(4))):
        model = lpccgen.formulate(instance, variant, **options)
        content = text(model, suffix)
        assert all(text(model, suffix, size) == content for size in (1, 700, 30_000))
        assert content.isascii() and max(map(len, content.splitlines())) <= 510
        (path := tmp_path / f"model.{suffix}").write_bytes(content)
        lp, portable = oracle.read_by_highs(path).getLp(), dialect.portable(model, suffix)
        read = sparse.csc_array(
            (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_)
        )
        whole = portable.expanded()
        rows, columns = whole.rows.names.astype(str), whole.columns.names.astype(str)
        assert (*read.shape, read.nnz) == dialect.file_size(portable)
        assert entries(read, lp.row_names_, lp.col_names_) == entries(whole.rows.matrix, rows, columns)
        assert set(zip(lp.row_names_, lp.row_lower_, lp.row_upper_, strict=True)) == set(
            zip(rows, whole.rows.lower, whole.rows.upper, strict=True)
        )
        assert set(zip(lp.col_names_, lp.col_lower_, lp.col_upper_, strict=True)) >= set(
            zip(columns, whole.columns.lower, whole.columns.upper, strict=True)
        )


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_numbers_survive_exactly(suffix, tmp_path):
    random = np.random.default_rng(0)
    numbers = random.normal(size=(5, 400)) * 10 ** random.uniform(-5, 12, (5, 400))
    numbers[0, :5] = [0.1, 1 / 3, 1e14, -0.0, 5e-324]
    lower, upper = np.sort(numbers[1:3], axis=0)
    instance = lpccgen.Instance.from_arrays(
        sense="min",
        objective=numbers[0],
        lower=lower,
        upper=upper,
        matrix=sparse.diags_array(numbers[3]),
        row_lower=lower,
        row_upper=upper,
    )
    lpccgen.write(lpccgen.formulate(instance, "lp"), path := tmp_path / f"model.{suffix}")
    lp = oracle.read_by_highs(path).getLp()
    assert (list(lp.col_cost_), lp.col_lower_, lp.col_upper_) == (list(numbers[0]), list(lower), list(upper))
    assert set(lp.a_matrix_.value_) == set(numbers[3])
    assert set(lp.row_lower_ + lp.row_upper_) - {np.inf, -np.inf} == {*lower, *upper}


def test_gzip_depends_on_neither_chunks_nor_threads(monkeypatch):
    content = text(
        lpccgen.formulate(Recipe("cmkpc", {"n": 110, "m": 5, "density": 0.05}).draw(0), "er-vc"), "mps"
    )
    assert len(content) > 3 * 2**20
    outputs = set()
    for threads, size in ((1, 10**9), (4, 2**20), (3, 77_777)):
        monkeypatch.setattr(sink, "GZIP_THREADS", threads)
        stream = io.BytesIO()
        digest, length = sink.write_chunks(
            (content[i : i + size] for i in range(0, len(content), size)), stream, compress=True
        )
        assert (digest, length) == (hashlib.sha256(stream.getvalue()).hexdigest(), len(stream.getvalue()))
        outputs.add(stream.getvalue())
    assert list(map(gzip.decompress, outputs)) == [content]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("variant", ["er-vc", "er-ee"])
def test_the_extended_matrix_is_never_held(variant, suffix):
    model = lpccgen.formulate(Recipe("cmkpc", {"n": 400, "m": 5, "density": 0.006}).draw(0), variant)
    tracemalloc.start()
    length = sum(map(len, encode(model, suffix, 2**16)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * model.size.nonzeros < length


def test_coefficients_that_solvers_drop_are_warned_of(tmp_path):
    instance = lpccgen.Instance.from_arrays(
        sense="max", objective=[1, 1], matrix=[[1, 1e-10]], row_upper=1, rows=["tiny"]
    )
    with pytest.warns(lpccgen.InputWarning, match="row tiny has the coefficient 1e-10"):
        lpccgen.write(lpccgen.formulate(instance, "lp"), tmp_path / "model.lp")
    assert "WARNING" in (tmp_path / "model.lp").read_text()


def test_writing_imports_no_solver(tmp_path):
    script = (
        "import sys, lpccgen\n"
        "instance = lpccgen.Instance.from_arrays(sense='max', objective=[1, 2, 3], upper=1, conflicts=[(0, "
        "1, 2)])\n"
        "for variant in ['mip', 'er-vc', 'cliques', 'er-vc-cuts', 'projected']:\n"
        "    lpccgen.write(lpccgen.formulate(instance, variant, rounds=0), variant + '.mps')\n"
        "assert 'highspy' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert len(list(tmp_path.iterdir())) == 5
