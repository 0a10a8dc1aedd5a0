/** A case on its own copy of the operands. `run` calls it, `restore` undoes that, and `read` gives all that it made. */

const isArray = (operand) => typeof operand === 'object';

/** `elementsAt` gives the typed array that the side keeps for an operand. */
function side(operands, elementsAt, run, valuesOf) {
  const withRole = (...roles) => [...operands.keys()].filter((i) => roles.includes(operands[i].role));
  const inPlace = withRole('both');
  return {
    run,
    restore: () => inPlace.forEach((i) => elementsAt(i).set(operands[i].data)),
    read: (result) => [
      ...withRole('both', 'output').map((i) => elementsAt(i).slice()),
      ...(result === undefined
        ? []
        : [typeof result === 'number' ? Float64Array.of(result) : valuesOf(result)]),
    ],
  };
}

const nested = (data, [rows, width]) =>
  width === undefined
    ? data
    : Array.from({ length: rows }, (_, i) => data.subarray(i * width, (i + 1) * width));

/** The function as JavaScript, on typed arrays and arrays of them. */
export function plainSide({ call, fn, wholeLoop }, operands) {
  const copies = operands.map(({ data }) => data?.slice());
  const args = operands.map((operand, i) => (isArray(operand) ? nested(copies[i], operand.shape) : operand));
  const [first, second, ...numbers] = args;
  const results = call === 'map' ? new Float64Array(first.length) : undefined;
  const run = {
    run: () => fn(...args),
    forEach() {
      if (wholeLoop) return wholeLoop(...args);
      const [a, b, c, d, e] = numbers;
      for (let i = 0; i < first.length; i++) fn(first[i], second[i], a, b, c, d, e);
    },
    map() {
      for (let i = 0; i < first.length; i++) results[i] = fn(first[i], second[i]);
      return results;
    },
  }[call];
  return side(
    operands,
    (i) => copies[i],
    run,
    (values) => values.slice(),
  );
}

/** The function compiled. `broadside` is the library's module. */
export function broadsideSide(broadside, rt, { call, fn }, operands) {
  const arrays = operands.map(({ data, shape }) => data && rt.array(data).reshape(shape));
  const args = operands.map((operand, i) => {
    if (!isArray(operand)) return operand;
    return operand.axis === undefined ? arrays[i] : broadside.along(arrays[i], operand.axis);
  });
  const results = call === 'map' ? rt.zeros([operands[0].shape[0]]) : undefined;
  const run = {
    run: () => broadside.run(fn, ...args),
    forEach: () => broadside.forEach(fn, ...args),
    map: () => broadside.assign(results, fn, ...args),
  }[call];
  return side(
    operands,
    (i) => arrays[i].data,
    run,
    (array) => array.toTypedArray(),
  );
}
