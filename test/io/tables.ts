/** A table as plain arrays, with each code replaced by its text, or by null. */
export const plain = ({ columns, labels }) =>
  Object.fromEntries(
    Object.entries(columns).map(([name, column]) => [
      name,
      column.toArray().map((value) => (Object.hasOwn(labels, name) ? (labels[name][value] ?? null) : value)),
    ]),
  );
