"""What the tests of Parquet and Arrow share: tables of every type, and checks that must hold for both formats."""

import datetime as dt
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from oracle import found

import spanwood

TRADES = pd.DataFrame({"buyer": [10, 20, 10, 30], "seller": [20, 30, 30, 40], "amount": [7, 2, 9, 4]})
EDGES = TRADES.set_axis(["source", "target", "weight"], axis=1)
NOON = dt.datetime(2024, 2, 29, 12, 0, 5, 250000)
UUID = uuid.UUID("0123abcd-0000-4000-8000-00000000000f")
WIDE = Decimal("1" + "0" * 45 + "7")

IDS = [
    (pa.array([-3], pa.int8()), -3),
    (pa.array([2**16 - 1], pa.uint16()), 2**16 - 1),
    (pa.array([2**32 - 1], pa.uint32()), 2**32 - 1),
    (pa.array([2**64 - 1], pa.uint64()), 2**64 - 1),
    (pa.array([12.0]), 12),
    (pa.array([Decimal(2**60 + 1)], pa.decimal128(38, 9)), 2**60 + 1),
    (pa.array([WIDE], pa.decimal256(60, 3)), str(WIDE)),
    (pa.array([WIDE.copy_negate()], pa.decimal256(60, 0)), f"-{WIDE}"),
    (pa.array(["12"]), 12),
    (pa.array(["é"], pa.large_string()), "é"),
    (pa.array([b"abc"]), "abc"),
    (pa.array([True]), "true"),
    (pa.array([dt.date(1969, 12, 31)]), "1969-12-31"),
    (pa.array([dt.date(2000, 2, 29)], pa.date64()), "2000-02-29"),
    (pa.array([NOON.time()]), "12:00:05.25"),
    (pa.array([NOON], pa.timestamp("ns")), "2024-02-29 12:00:05.25"),
    (pa.array([NOON], pa.timestamp("ms", "UTC")), "2024-02-29 12:00:05.25+00:00"),
    (pa.array([UUID.bytes], pa.uuid()), str(UUID)),
    (pa.array([b"\x00\xff\x1a"], pa.binary(3)), "00ff1a"),
]
WEIGHTS = [
    (pa.array([-7], pa.int16()), -7),
    (pa.array(np.array([-1.5], np.float16)), -1.5),
    (pa.array([0.25], pa.float32()), 0.25),
    (pa.array([Decimal("-1.234")], pa.decimal32(9, 3)), -1.234),
    (pa.array([Decimal("0.1")], pa.decimal256(76, 60)), 0.1),
    (pa.array([Decimal("-2.5")], pa.decimal256(76, 60)), -2.5),
    (pa.array([" 2.5"]), 2.5),
]


def outcome(path, **options):
    """The forest, or the start of the message after its place."""
    try:
        return found(spanwood.solve(path, **options))
    except ValueError as error:
        return str(error).split(": ", 1)[1][:30]


def total(path, **options):
    return spanwood.solve(path, **options).report["total_weight"]


def check_types(save, path):
    for column, expected in IDS:
        save(pa.table({"source": column, "target": column}), path)
        assert spanwood.solve(path).vertices.tolist() == [expected], column.type
    for column, expected in WEIGHTS:
        save(pa.table({"source": [1], "target": [2], "weight": column}), path)
        assert total(path) == expected, column.type


def check_conditions(save, path):
    days = pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-02 10:00", "2024-01-03"], format="ISO8601")
    table = EDGES.assign(at=days, zoned=days.tz_localize("UTC"), day=days.date, kept=[True, False, False, True])
    save(pa.table(table), path)
    for where, expected in [
        ("kept=True", 11),
        ("day=2024-01-02", 11),
        ("at=2024-01-02", 2),
        ("at<=2024-01-02", 9),
        ("at>=2024-01-02 00:00:00", 15),
        ("at>2024-01-02T10:00", 4),
        ("zoned=2024-01-02 10:00:00+00:00", 9),
        ("zoned<=2024-01-02 10:00", 9),
        ("zoned>2024-01-02T00:00Z", 13),
    ]:
        assert total(path, where=where) == expected, where


def check_indexes(save, path):
    ranged = pd.DataFrame({"seller": [2, 4, 6], "amount": [7, 2, 9]}, pd.RangeIndex(4, -1, -2, name="buyer"))
    for frame in (TRADES.groupby(["buyer", "seller"]).sum(), TRADES.set_index("buyer"), ranged):
        save(pa.table(frame), path)
        frame.to_csv(path.with_suffix(".csv"))
        assert outcome(path) == outcome(path.with_suffix(".csv")) and total(path) > 10
    save(pa.table(ranged).slice(1), path)
    with pytest.raises(ValueError, match="reset_index"):
        spanwood.solve(path)
    save(pa.table(TRADES[["buyer", "seller"]].set_axis([5, 9, 7, 3])), path)
    assert total(path) == total(path, source=1, target=2) == 3


def check_same_as_csv(save, path):
    """Random tables give the same forest as their CSV, or the same question."""
    random = np.random.default_rng(3)
    names = ["source", "target", "weight", "year", "id", "x", "y", "km", "from_name", "to_name", "note"]
    for _ in range(60):
        rows = random.choice([1, 5, 150])
        kinds = [
            random.integers(0, 9, rows),
            random.integers(0, 9, rows).astype(str),
            np.char.add("n", random.integers(0, 9, rows).astype(str)),
            np.arange(rows),
            random.integers(2000, 2020, rows),
        ]
        chosen = random.choice(names, random.integers(2, 6), replace=False)
        frame = pd.DataFrame({str(name): kinds[random.integers(5)] for name in chosen})
        save(pa.table(frame), path)
        frame.to_csv(path.with_suffix(".csv"), index=False)
        typed, text = outcome(path), outcome(path.with_suffix(".csv"), header=True)
        assert typed == text, frame


def check_matrices(save, path):
    for size in (3, 4, 45):
        points = np.random.default_rng(size).integers(0, 10**6, size)
        square = abs(points[:, None] - points)
        for labels in ([f"s{at}" for at in range(size)], list(range(101, 101 + size)), range(size)):
            frame = pd.DataFrame(square, labels, [str(label) for label in labels])
            for form in (frame, frame.rename_axis("sample"), frame.reset_index(drop=True)):
                save(pa.table(form), path)
                if form.index[0] == 0:
                    assert "matrix" in outcome(path)
                assert total(path, format="matrix" if form.index[0] == 0 else "auto") == np.ptp(points)
    half = pd.DataFrame([[0, 4, 9], [None, 0, 2], [None, None, 0]], list("abc"), list("abc"))
    save(pa.table(half), path)
    assert total(path) == 6
    save(pa.table(half.replace(2, np.nan)), path)
    with pytest.raises(ValueError, match='row "b" and column "c" is NaN'):
        spanwood.solve(path)
    assert total(path, skip_nan=True) == 13
    mixed = pd.DataFrame({"a": [1, 0.1, 0.3], "b": np.float32([0.5, 1, 0.25]), "c": [0, 0, 1]}, list("abc"))
    save(pa.table(mixed), path)
    with pytest.warns(UserWarning, match="looks like a similarity"):
        assert spanwood.solve(path, where="weight>0").report["total_weight"] == 0.1 + 0.25
    assert spanwood.solve(path, maximum=True).report["total_weight"] == 0.5 + 0.3
    save(pa.table(half[::-1].fillna(1)), path)
    assert "row 1 is named" in outcome(path, format="matrix")


def check_parts(save, folder):
    """The last part alone would be asked about. The empty part has other types."""
    frame = pd.DataFrame({"x": ["a", "b", "c"], "y": ["b", "c", "d"], "km": [1, 2, 4], "note": ["p", "q", "7"]})
    folder.mkdir()
    save(pa.table(pd.DataFrame({"x": [], "y": []})), folder / "part-0")
    save(pa.table(pd.concat([frame[:2]] * 50, ignore_index=True)), folder / "part-1")
    save(pa.Table.from_pandas(frame[2:], preserve_index=False), folder / "part-2")
    assert outcome(folder / "part-2").startswith("the weight could be any of")
    assert total(folder) == total(sorted(folder.iterdir())) == 7


CHECKS = [check_types, check_conditions, check_indexes, check_same_as_csv, check_matrices, check_parts]
