export { shifted as renamed, default as lowered } from './helpers.ts';
export * as nested from './helpers.ts';
