// Runs one probe on one library, in a process of its own, and prints the result.
// Usage: node --expose-gc bench/probe.js <table> <probe> <library>

import { libraries } from "./libraries.js";
import * as tables from "./probes.js";

const [table, name, library] = process.argv.slice(2);
console.log(await tables[table][name](await libraries[library]()));
// Some probes leave a timer of 25 days behind.
process.exit();
