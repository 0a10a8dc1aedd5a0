import { passObserver } from '../../src/ir/passes/pass.js';
import { verifyRoutine } from '../../src/ir/verify.js';

passObserver.afterEach = verifyRoutine;
