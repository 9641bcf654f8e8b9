"""Times DuckDB's query alone, as it parses every field of an edge list and finds no forest.

usage: duckdb_scan.py EDGES.csv THREADS
"""

import json
import sys
import time

import duckdb

QUERY = """
    SELECT count(*), sum(source), sum(target), sum(weight)
    FROM read_csv(?, auto_detect = false, header = true,
                  columns = {'source': 'UINTEGER', 'target': 'UINTEGER', 'weight': 'UINTEGER'})
"""


def main() -> None:
    database = duckdb.connect(config={"threads": int(sys.argv[2])})
    database.execute("SET enable_progress_bar = false")
    # The first bound parameter makes DuckDB import Python modules, which is no part of a scan.
    database.execute("SELECT ?", [""])
    start = time.perf_counter()
    [(rows, *_)] = database.execute(QUERY, [sys.argv[1]]).fetchall()
    print(json.dumps({"seconds": time.perf_counter() - start, "rows": rows}))


if __name__ == "__main__":
    main()
