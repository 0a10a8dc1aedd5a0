/** `#native` for a page. */
import { NativeError } from '../../errors.js';
import type { NativePlatform } from './backend.js';

export const platform: NativePlatform = {
  defaultMode: () => false,
  open: () => Promise.reject(new NativeError('UNSUPPORTED_PLATFORM', 'Native code needs Node.')),
};
