"""NumPy's side of check-numpy.ts. `write DIR` saves many kinds of files; `read DIR` describes every file as JSON."""
import json
import math
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

SCALARS = "f8 f4 f2 c16 c8 i8 i4 i2 i1 u8 u4 u2 u1 b1".split()
RECORDS = {
    "flat": [("a", "<i4"), ("b", ">f4"), ("c", "<i8"), ("d", "?")],
    "sub-arrays": [("pos", "<f8", (3,)), ("matrix", ">i2", (2, 3)), ("z", "<c8", (2,))],
    "nested": [("id", "u1"), ("inner", [("p", "<f2"), ("q", ">u4", (2,))], (2,))],
    "aligned": np.dtype([("a", "i1"), ("b", "<f8"), ("c", "<i2")], align=True),
    "offsets": {"names": ["a", "b"], "formats": ["<i2", ">f8"], "offsets": [3, 9], "itemsize": 32},
    "titles": [(("A title", "a"), "<f4"), ("b", "<i4")],
    "latin1": [("größe", "<f8"), ("it's \"x\"\\\n", "<i2")],
    "unicode": [("質量", "<f8"), ("θ😀", "<f4")],
    "cyrillic": [(f"температура_{i}", "<f4") for i in range(90)],
    "wide": [(f"column{i}", "<i2") for i in range(300)],
    "embedding": [("id", "<i4"), ("vector", "<f4", (128,))],
    "numbered": [("x", "<f8"), ("1", "<i2"), ("0", "u1")],
}
REFUSED = {
    "pickled": np.array([{"a": 1}, None]),
    "strings": np.array(["one", "two"]),
    "bytes": np.array([b"one"]),
    "string-field": np.zeros(2, [("x", "f8"), ("name", "U4")]),
}


def fill(array, rng):
    """Random bits, so that every NaN, infinity and extreme turns up."""
    if array.dtype.names:
        for name in array.dtype.names:
            fill(array[name], rng)
    elif array.dtype.kind == "b":
        array[...] = rng.random(array.shape) < 0.5
    elif array.size:
        array[...] = np.frombuffer(rng.bytes(array.nbytes), array.dtype).reshape(array.shape)
    return array


def write(folder):
    rng = np.random.default_rng(5)
    sample = lambda shape, dtype, order="C": fill(np.zeros(shape, dtype, order), rng)
    arrays = {}
    for code in SCALARS:
        for endian, mark in [("little", "<"), ("big", ">")]:
            for order in "CF":
                arrays[f"{code}-{endian}-{order}"] = sample((3, 4, 17), mark + code, order)
    for name, dtype in RECORDS.items():
        for order in "CF":
            arrays[f"record-{name}-{order}"] = sample((2, 3), dtype, order)
    for shape in [(), (0,), (2, 0, 3), (1, 1, 1), (9001,)]:
        for name, dtype in [("f4", ">f4"), ("record", RECORDS["flat"])]:
            arrays[f"shape-{'x'.join(map(str, shape))}-{name}"] = sample(shape, dtype)
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)
    np.save(folder / "every-float16.npy", np.arange(2**16, dtype="u2").view("f2"))
    for major in [1, 2, 3]:
        with open(folder / f"version-{major}.npy", "wb") as file:
            np.lib.format.write_array(file, sample((5,), "<f8"), (major, 0))
    np.savez(folder / "stored.npz", **arrays)
    np.savez_compressed(folder / "deflated.npz", np.zeros(20_000), **{"dir/θ": arrays["f8-big-F"]}, **arrays)
    np.savez(folder / "nothing.npz")
    (folder / "refused").mkdir()
    for name, array in REFUSED.items():
        np.save(folder / "refused" / f"{name}.npy", array)
    write_special(folder / "special", rng)


def write_special(folder, rng):
    """Files that we do not read as NumPy describes them."""
    folder.mkdir()
    times = {}
    for kind, units in [("M", "Y M W D h 15m s ms us ns"), ("m", "W D h m s ms us ns")]:
        for unit in units.split():
            ticks = rng.integers(-3000, 3000, 200) * {"us": 10**12 + 1000, "ns": 10**15 + 10**6}.get(unit, 1)
            stored = ticks.view(f"{kind}8[{unit}]")
            stored[0] = "NaT"
            times[kind + unit] = stored.astype(stored.dtype.newbyteorder(">" if len(unit) == 1 else "<"))
            times[f"{kind}{unit} in ms"] = np.where(np.isnat(stored), np.nan, stored.astype(f"{kind}8[ms]").view("i8"))
    np.savez(folder / "times.npz", **times)
    np.save(folder / "frame.npy", pd.DataFrame({"rain": [1.5, 0]}, pd.date_range("2024-02-28", periods=2)).to_records())
    np.savez(folder / "mixed.npz", labels=["a", "b"], x=[1.0, 2.0], settings={"a": 1})
    with open(folder / "two.npy", "wb") as file:
        np.save(file, [1.0, 2.0])
        np.save(file, np.int16([[3]]))


def plain(value):
    if isinstance(value, np.ndarray):
        return [plain(item) for item in value] if value.ndim else plain(value[()])
    if isinstance(value, np.void):
        return {name: plain(value[name]) for name in value.dtype.names}
    if isinstance(value, np.complexfloating):
        return {"re": plain(value.real), "im": plain(value.imag)}
    number = value.item()
    if isinstance(number, float):
        return number if math.isfinite(number) else json.dumps(number)
    return number if abs(number) < 2**53 else str(number)


def describe(loaded):
    if not isinstance(loaded, np.ndarray):
        return {name: describe(loaded[name]) for name in loaded.files}
    return {"dtype": str(loaded.dtype), "shape": loaded.shape, "values": plain(loaded)}


def read(folder):
    json.dump({path.name: describe(np.load(path)) for path in sorted(folder.glob("*.np[yz]"))}, sys.stdout)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # NumPy remarks on version 3 files.
    {"write": write, "read": read}[sys.argv[1]](Path(sys.argv[2]))
