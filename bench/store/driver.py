"""Dask's side of bench/store.js. It answers requests in lines of JSON."""
import json
import sys
import time

import dask
import dask.array as da
import zarr

dask.config.set(scheduler="threads", num_workers=int(sys.argv[1]))
programs = {}


def open_stores(source, target):
    x = da.from_zarr(source)
    y = zarr.open_array(target, mode="r+")
    means = x.mean(axis=0).compute()
    programs["mean"] = lambda: x.mean(axis=0).compute()
    # The chunks line up, so no lock is needed.
    programs["transform"] = lambda: da.store(x - means, y, lock=False)
    return means.tolist()


def time_program(name, calls):
    started = time.perf_counter()
    for _ in range(calls):
        programs[name]()
    return 1000 * (time.perf_counter() - started)


for line in sys.stdin:
    method, *args = json.loads(line)
    print(json.dumps({"open": open_stores, "time": time_program}[method](*args)), flush=True)
