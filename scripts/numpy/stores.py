"""zarr-python's and xarray's side of check-zarr.ts. Beside each store NAME.zarr goes NAME.npy: what they read there."""
import sys
import warnings
from pathlib import Path

import numcodecs as nc
import numpy as np
import xarray as xr
import zarr

warnings.simplefilter("ignore")
HAS_V3 = not zarr.__version__.startswith("2")
V2 = {"zarr_format": 2} if HAS_V3 else {}
rng = np.random.default_rng(1)


def sample(dtype, shape):
    """Smooth, noisy and constant stretches, so that a compressor has matches of every kind."""
    size = int(np.prod(shape))
    values = 100 * np.sin(np.arange(size) / 50) + rng.normal(size=size) * (np.arange(size) % 5000 < 2000)
    values[size // 3 : size // 2] = 7
    dtype = np.dtype(dtype)
    if dtype.names:
        records = np.zeros(size, dtype)
        for name in dtype.names:
            records[name] = values
        return records.reshape(shape)
    if dtype.kind in "Mm":
        values = values.astype("i8")
    return (values * (1 + 2j) if dtype.kind == "c" else values).astype(dtype).reshape(shape)


def write_v2(folder):
    def save(name, dtype="<f8", shape=(7, 11), chunks=(3, 4), part=..., **options):
        array = zarr.create(shape, chunks=chunks, dtype=dtype, store=f"{folder}/{name}.zarr", **options, **V2)
        array[part] = sample(dtype, shape)[part]
        np.save(f"{folder}/{name}.npy", array[...])

    large = {"shape": (301, 1009), "chunks": (211, 997)}
    for code in "b1 i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 c8 c16 M8[s] m8[ms]".split():
        save(f"little {code}", "<" + code, compressor=nc.Blosc(), **large)
        save(f"big {code}", ">" + code, order="F")
    save("records", [("a", "<i2"), ("b", ">f8"), ("c", "u1")], compressor=nc.Blosc(), **large)
    for cname in ["lz4", "lz4hc", "blosclz", "zlib", "zstd"]:
        for shuffle in [-1, 0, 1, 2]:
            save(f"blosc {cname} {shuffle}", "<f4", compressor=nc.Blosc(cname, 3, shuffle), **large)
    for level, block in [(0, 0), (1, 0), (9, 0), (5, 1000), (5, 70001)]:
        save(f"blosc level {level} block {block}", compressor=nc.Blosc("lz4", level, 1, block), **large)
    for codec in [nc.Zstd(), nc.GZip(), nc.Zlib(), nc.LZ4(), None]:
        save(f"compressor {codec and codec.codec_id}", compressor=codec, **large)
    for codec in [nc.Delta("<i4"), nc.Shuffle(4)]:
        save(f"filter {codec.codec_id}", "<i4", filters=[codec], compressor=nc.Zlib())
    fills = [("<f4", np.nan), (">f8", -np.inf), ("<u8", 2**64 - 1), (">i2", -9), ("<f2", 0.1), ("b1", True)]
    for dtype, fill in fills + [("<c16", 1 - 2j)]:
        save(f"fill {fill}", dtype, part=np.s_[:2, 5:], fill_value=fill)
    save("nested keys", shape=(3, 4, 5), chunks=(2, 3, 2), order="F", dimension_separator="/")
    save("no axes", shape=(), chunks=())
    save("empty", shape=(0, 4), chunks=(1, 2))


def write_v3(folder):
    from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, GzipCodec, TransposeCodec, ZstdCodec

    def save(name, dtype="f8", shape=(301, 1009), chunks=(200, 100), part=..., **options):
        array = zarr.create_array(f"{folder}/v3 {name}.zarr", shape=shape, chunks=chunks, dtype=dtype, **options)
        array[part] = sample(dtype, shape)[part]
        np.save(f"{folder}/v3 {name}.npy", array[...])

    for code in "b1 i1 u2 i4 u8 f2 f4 f8 c8 c16 M8[s]".split():
        save(code, code)
    save("blosc", compressors=BloscCodec(cname="lz4", shuffle="shuffle"))
    save("blosc zstd", compressors=BloscCodec(shuffle="bitshuffle"))
    save("checksums", compressors=[ZstdCodec(checksum=True), Crc32cCodec()])
    save("transposed", filters=TransposeCodec(order=(1, 0)), serializer=BytesCodec(endian="big"), compressors=GzipCodec())
    save("shards", chunks=(50, 100), shards=(200, 300), part=np.s_[:120, 150:], fill_value=np.nan)
    save("index first", chunks=(50, 100), shards={"shape": (200, 300), "index_location": "start"})
    save("old keys", chunk_key_encoding={"name": "v2", "separator": "."}, compressors=None)
    save("no axes", shape=(), chunks=())


def write_xarray(folder, name, **options):
    values = sample("f8", (6, 8, 9))
    values[0, 1:3] = np.nan
    axes = ("time", "y", "x")
    encoding = {
        "plain": {"chunks": (4, 4, 4)},
        "packed": {"dtype": "i2", "scale_factor": 0.25, "add_offset": 10.0, "_FillValue": -32768},
        "masked": {"dtype": "f4", "_FillValue": -9999.0},
    }
    variables = {**{key: (axes, values) for key in encoding}, "counts": (axes[0], np.arange(6))}
    path = f"{folder}/{name}.zarr"
    xr.Dataset(variables).to_zarr(path, encoding=encoding, consolidated=True, **options)
    for key, variable in xr.open_zarr(path, chunks=None).items():
        np.save(f"{folder}/{name}@{key}.npy", variable.values.astype("f8" if key == "packed" else variable.dtype))


def write(folder):
    write_v2(folder)
    write_xarray(folder, "xarray", **V2)
    if HAS_V3:
        write_v3(folder)
        write_xarray(folder, "xarray v3", zarr_format=3)


def read(folder):
    for path in Path(folder).glob("*.zarr"):
        if path.stem == "xarray":
            values = xr.open_zarr(path, consolidated=False, chunks=None)["rain"].values
        else:
            values = zarr.open(str(path), mode="r")[...]
        np.save(path.with_suffix(".npy"), values)


{"write": write, "read": read}[sys.argv[1]](sys.argv[2])
print(zarr.__version__)
