/** The same calls, on the native back end. */
import { start as startBroadside } from './broadside.js';

export const start = () => startBroadside(true);
