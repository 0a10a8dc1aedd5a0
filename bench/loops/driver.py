"""Hosts the programs of one peer, `numpy` or `numba`, and answers python.js in lines of JSON."""
import base64
import importlib
import json
import sys
import time

import numpy as np

programs = importlib.import_module(f"with_{sys.argv[1]}")


def decode(operand):
    if not isinstance(operand, dict):
        return operand
    return np.frombuffer(base64.b64decode(operand["bytes"]), operand["dtype"]).reshape(operand["shape"]).copy()


class Session:
    def prepare(self, name, operands):
        """Makes the first call, and returns its time and all that it made, as float64."""
        self.program = getattr(programs, name.replace("-", "_"))
        self.args = [decode(operand) for operand in operands]
        roles = [isinstance(operand, dict) and operand["role"] for operand in operands]
        self.originals = [(arg, arg.copy()) for arg, role in zip(self.args, roles) if role == "both"]
        start = time.perf_counter()
        result = self.program(*self.args)
        ms = 1000 * (time.perf_counter() - start)
        made = [arg for arg, role in zip(self.args, roles) if role in ("both", "output")]
        made += [] if result is None else [result]
        parts = [base64.b64encode(np.ascontiguousarray(part, np.float64)).decode() for part in made]
        return {"parts": parts, "ms": ms}

    def time(self, calls):
        total = 0
        for _ in range(calls):
            for arg, original in self.originals:
                arg[...] = original
            start = time.perf_counter()
            self.program(*self.args)
            total += time.perf_counter() - start
        return 1000 * total


session = Session()
for line in sys.stdin:
    method, *args = json.loads(line)
    print(json.dumps(getattr(session, method)(*args)), flush=True)
