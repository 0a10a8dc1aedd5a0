/** Holds the source of a function that `kernelFromText` made. */
export const TEXT = /* @__PURE__ */ Symbol('text');

/** Such a function only stands for its text, so its own closure means nothing. */
export const isFromText = (fn: object): boolean => (fn as { [TEXT]?: string })[TEXT] !== undefined;
