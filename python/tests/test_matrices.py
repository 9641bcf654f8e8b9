"""Matrices and arrays as pandas, NumPy and SciPy save them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from oracle import forest, found
from scipy import sparse
from scipy.spatial.distance import squareform

import spanwood

SIZE = 40
NAMES = [f"sample {i * 7 % SIZE}" for i in range(SIZE)]
CONDENSED = np.random.default_rng(1).integers(2, 30, SIZE * (SIZE - 1) // 2)
SQUARE = squareform(CONDENSED)
LOWER = np.tri(SIZE, k=-1, dtype=bool)


def expected(matrix, names=range(SIZE)):
    return forest([(names[i], names[j], matrix[i, j].item()) for i, j in np.argwhere(matrix) if i != j])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": "\t", "index_label": "id"},
        {"sep": ";", "decimal": ","},
        {"sep": " "},
        {"index": False},
        {"header": False},
    ],
)
@pytest.mark.parametrize("kept", [LOWER | LOWER.T, np.ones_like(LOWER), LOWER, LOWER.T])
def test_a_data_frame(tmp_path, options, kept):
    frame = pd.DataFrame(SQUARE / 8, NAMES, NAMES).where(kept)
    frame.to_csv(tmp_path / "matrix.csv.gz", na_rep="NA" if options.get("sep") == " " else "", **options)
    assert found(spanwood.solve(tmp_path / "matrix.csv.gz")) == expected(SQUARE / 8, NAMES)


@pytest.mark.parametrize("options", [{}, {"fmt": "%4d"}, {"fmt": "%.3f", "delimiter": ",", "header": "made today"}])
def test_savetxt(tmp_path, options):
    np.savetxt(tmp_path / "matrix.txt", SQUARE, **options)
    result = spanwood.solve(tmp_path / "matrix.txt")
    assert found(result) == expected(SQUARE)
    assert result.report["input_edges"] == SIZE * (SIZE - 1)


@pytest.mark.parametrize("dtype", ["u1", "<i2", ">i4", ">u8", "<f2", ">f2", "<f4", ">f8"])
@pytest.mark.parametrize("order", "CF")
def test_arrays_of_every_type_and_order(tmp_path, dtype, order):
    rows = np.column_stack([*np.triu_indices(SIZE, 1), CONDENSED])
    for array in [SQUARE, CONDENSED, rows]:
        np.save(tmp_path / "array.npy", array.astype(dtype, order=order))
        (tmp_path / "array.gz").write_bytes(gzip.compress((tmp_path / "array.npy").read_bytes()))
        assert found(spanwood.solve(tmp_path / "array.npy")) == expected(SQUARE)
        assert found(spanwood.solve(tmp_path / "array.gz")) == expected(SQUARE)


@pytest.mark.parametrize("align", [False, True])
def test_an_array_with_fields(tmp_path, align):
    dtype = np.dtype([("when", "M8[D]"), ("from", "S9"), ("to", "U9"), ("cost", ">f8")], align=align)
    rows = [(0, NAMES[i], NAMES[j], SQUARE[i, j]) for i, j in np.argwhere(LOWER)]
    np.save(tmp_path / "edges.npy", np.array(rows, dtype))
    assert found(spanwood.solve(tmp_path / "edges.npy")) == expected(SQUARE, NAMES)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32])
def test_sparse_matrices(tmp_path, form, compressed, dtype):
    matrix = np.where(LOWER & (SQUARE < 4), SQUARE, 0).astype(dtype)
    matrix[-1] = 0
    sparse.save_npz(tmp_path / "matrix.npz", form(matrix), compressed)
    result = spanwood.solve(tmp_path / "matrix.npz")
    assert found(result) == expected(matrix.astype(int))
    assert (result.report["vertices"], result.report["input_edges"]) == (SIZE, np.count_nonzero(matrix))


def test_of_repeated_entries_the_best_counts(tmp_path):
    sparse.save_npz(tmp_path / "matrix.npz", sparse.coo_array(([5, 3], ([0, 0], [1, 1])), (2, 2)))
    assert found(spanwood.solve(tmp_path / "matrix.npz")) == [(0, 1, 3)]


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda file: np.save(file, np.array([[1, "a", None]], object)), "pickled"),
        (lambda file: np.save(file, SQUARE[:3, :3]), "matrix of all pairs or an edge list"),
        (lambda file: np.savez(file, SQUARE), "save_npz"),
        (lambda file: sparse.save_npz(file, sparse.dia_array(SQUARE)), "tocsr"),
        (lambda file: sparse.save_npz(file, sparse.bsr_array(SQUARE)), "tocsr"),
        (lambda file: sparse.save_npz(file, sparse.csr_array(SQUARE[1:])), "rectangular"),
    ],
)
def test_what_is_refused(tmp_path, save, message):
    with open(tmp_path / "array", "wb") as file:
        save(file)
    with pytest.raises(ValueError, match=message):
        spanwood.solve(tmp_path / "array")
