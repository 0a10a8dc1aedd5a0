"""pandas's side of check-tables.ts: describes each column of the CSV files that it is given, as JSON."""
import json
import math
import sys

import pandas as pd

DATES = {"date", "Date", "Flight Date", "death_date", "month", "time", "year"}
# Since version 2 pandas takes None for a missing value, but in birdstrikes.csv it is an amount of damage.
MISSING = pd._libs.parsers.STR_NA_VALUES - {"None"}


def describe(name, column):
    if pd.api.types.is_numeric_dtype(column):
        values = column.dropna()
    elif name in DATES:
        values = (pd.to_datetime(column.dropna()) - pd.Timestamp(0)) // pd.Timedelta(milliseconds=1)
    else:
        return {"rows": len(column), "counts": column.str.strip().value_counts().to_dict()}
    return {"rows": len(column), "missing": len(column) - len(values), "sum": math.fsum(values), "size": math.fsum(abs(values))}


def read(path):
    separator = "\t" if path.endswith(".tsv") else ","
    table = pd.read_csv(path, sep=separator, keep_default_na=False, na_values=MISSING, float_precision="round_trip")
    return {name: describe(name, column) for name, column in table.items()}


json.dump([read(path) for path in sys.argv[1:]], sys.stdout)
