"""Runs one row's Python expressions, and answers python.js in lines of JSON. Arrays travel as files."""
import json
import os
import sys
import time

import numpy as np

folder = sys.argv[1]
names = {"np": np}


class Session:
    def __init__(self):
        self.programs = {}

    def load(self, inputs):
        for name, given in inputs.items():
            is_array = isinstance(given, dict)
            names[name] = np.fromfile(given["file"], given["dtype"]).reshape(given["shape"]) if is_array else given

    def prepare(self, peer, setup, expression):
        """Makes the first call. Returns its time, and a file of float64 for each part of its result."""
        exec(setup, names)
        self.programs[peer] = eval(f"lambda: ({expression})", names)
        start = time.perf_counter()
        result = self.programs[peer]()
        elapsed = 1000 * (time.perf_counter() - start)
        files = []
        for i, part in enumerate(result if isinstance(result, tuple) else [result]):
            files.append(os.path.join(folder, f"result-{i}"))
            np.asarray(part, np.complex128 if np.iscomplexobj(part) else np.float64).tofile(files[-1])
        return elapsed, files

    def time(self, peer, calls):
        program = self.programs[peer]
        start = time.perf_counter()
        for _ in range(calls):
            program()
        return 1000 * (time.perf_counter() - start)


session = Session()
for line in sys.stdin:
    method, *args = json.loads(line)
    print(json.dumps(getattr(session, method)(*args)), flush=True)
