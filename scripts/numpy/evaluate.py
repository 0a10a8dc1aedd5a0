"""Evaluates the expressions in FOLDER/cases.json, on the arrays in FOLDER/inputs.npz, into FOLDER/results.npz."""
import json
import os
import sys
import warnings

import numpy as np

warnings.simplefilter("ignore")
os.chdir(sys.argv[1])
with open("cases.json") as file:
    setup, cases = json.load(file)
shared = {"np": np}
exec(setup, shared)
arrays = np.load("inputs.npz")
results, counts = {}, []
for i, case in enumerate(cases):
    names = {**shared, **case["values"], **{name: arrays[key] for name, key in case["arrays"].items()}}
    result = eval(case["numpy"], names)
    parts = result if isinstance(result, tuple) else [result]
    results.update({f"{i}.{j}": np.asarray(part) for j, part in enumerate(parts)})
    counts.append(len(parts))
np.savez("results.npz", **results)
print(json.dumps(counts))
