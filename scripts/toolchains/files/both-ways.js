import * as library from 'broadside';
import * as io from 'broadside/io';
import required from './required.cjs';

const differing = Object.entries({ ...library, ...io }).filter(([name, value]) => required[name] !== value);
console.log(differing.length > 0 ? `two copies of ${differing[0][0]}` : 'one copy');
