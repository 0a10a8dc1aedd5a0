"""Hosts a compiled peer, Numba or one of the builds of C, and answers the requests of lib/session.js as lines of JSON."""
import ctypes
import json
import math
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

SETTINGS = json.loads(os.environ["BENCH_SETTINGS"])
CACHE = Path(SETTINGS["cache"])
C_FLAGS = ["-O3", "-march=native", "-fopenmp", "-fno-math-errno"]
IS_X86 = platform.machine() in ("x86_64", "AMD64")
FURTHER_FLAGS = {
    "c": ["-lopenblas"],
    "c-fast": ["-ffast-math", "-lmvec", "-lopenblas"],
    "c-128": ["-DNARROW", *["-mprefer-vector-width=128"] * IS_X86],
}
# Smaller problems are faster on one thread.
THREADED_FROM = 2**13
CACHE_LINE = 64


def start_c(peer):
    compiler = os.environ.get("CC", "gcc")
    real, key = ("float", "uint32_t") if SETTINGS["dtype"] == "float32" else ("double", "uint64_t")
    macros = [f"-D{name}={value}" for name, value in {**SETTINGS["constants"], "REAL": real, "KEY": key}.items()]

    further = FURTHER_FLAGS[peer]

    def load(name, *flags):
        source, built = Path(__file__).with_name("workloads.c"), CACHE / f"{peer}-{name}.so"
        if not built.exists():
            command = [compiler, *C_FLAGS, *flags, *macros, "-shared", "-fPIC", source, "-o", built, *further]
            subprocess.run([*command, "-lm", "-lgomp"], check=True)
        if "-lmvec" in further:
            require_vector_maths(built)
        library = ctypes.CDLL(str(built))
        library.time_calls.restype = ctypes.c_double
        return library

    threaded, serial = load("threaded"), load("serial", "-fno-openmp", "-fopenmp-simd")

    def timer(name, arrays, problem):
        pointers = (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
        sizes = [ctypes.c_long(problem[size]) for size in ("rows", "side", "steps")]
        library = threaded if problem["n"] >= THREADED_FROM else serial
        return lambda calls: library.time_calls(library[name], ctypes.c_long(calls), pointers, *sizes)

    version = subprocess.check_output([compiler, "-dumpfullversion"], text=True).strip()
    about = f"{compiler} {version}, `{' '.join(C_FLAGS + further)}`"
    if "-lopenblas" in further:
        threaded.openblas_get_config.restype = threaded.openblas_get_corename.restype = ctypes.c_char_p
        name, release = threaded.openblas_get_config().decode().split()[:2]
        about += f"; {name} {release} for {threaded.openblas_get_corename().decode()}"
    return timer, about


def require_vector_maths(built):
    """A compiler that leaves a loop scalar says nothing, so look for the names of libmvec's functions."""
    called = set(re.findall(rb"_ZGV\w+?_(sin|exp|log)f?\0", built.read_bytes()))
    if len(called) < 3:
        raise RuntimeError("The compiler did not call libmvec for each of sin, exp and log.")


def start_numba():
    import numba
    import numba_workloads

    def timer(name, arrays, problem):
        numba.set_num_threads(SETTINGS["constants"]["THREADS"] if problem["n"] >= THREADED_FROM else 1)
        run = getattr(numba_workloads, name)
        arguments = [*arrays, problem["steps"]] if problem["steps"] > 1 else arrays
        # Compiling is no part of the first call's time.
        if hasattr(run, "compile"):
            run.compile(tuple(map(numba.typeof, arguments)))

        def time_calls(calls):
            start = time.perf_counter()
            for _ in range(calls):
                run(*arguments)
            return 1000 * (time.perf_counter() - start)

        return time_calls

    return timer, f"{numba.__version__}, NumPy {np.__version__}"


def aligned_zeros(shape, dtype):
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % CACHE_LINE :][:size].view(dtype).reshape(shape)


def input_array(shape, dtype, offset, pool=None, first=0, step=0):
    array = aligned_zeros(shape, dtype)
    if pool is None:
        values = first + step * np.arange(array.size)
    else:
        values = np.memmap(Path(SETTINGS["pools"]) / f"{pool}.{dtype}", dtype, "r")[offset : offset + array.size]
    array.reshape(-1)[:] = values
    return array


def digest(array):
    values = array.reshape(-1)
    width = min(values.size, SETTINGS["digestSums"])
    whole = values.size - values.size % width
    sums = values[:whole].reshape(-1, width).sum(axis=0, dtype=np.float64)
    sums[: values.size - whole] += values[whole:]
    return {"length": values.size, "sums": [value if math.isfinite(value) else None for value in sums.tolist()]}


class Session:
    def start(self):
        self.timer, version = start_numba() if sys.argv[1] == "numba" else start_c(sys.argv[1])
        return version

    def prepare(self, problem):
        arrays = {name: input_array(**spec) for name, spec in problem["inputs"].items()}
        arrays.update({name: aligned_zeros(shape, problem["outputType"]) for name, shape in problem["outputs"].items()})
        self.arrays = arrays
        self.time = self.timer(problem["workload"].replace("-", "_"), list(arrays.values()), problem)
        return {"firstMs": self.time(1), "answer": [digest(arrays[name]) for name in problem["answers"]]}

    def release(self):
        self.arrays = self.time = None


session = Session()
for line in sys.stdin:
    method, *args = json.loads(line)
    try:
        reply = {"value": getattr(session, method)(*args)}
    except Exception as error:
        reply = {"error": f"{type(error).__name__}: {error}"}
    print(SETTINGS["replyMark"] + json.dumps(reply), flush=True)
