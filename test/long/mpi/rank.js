// One rank of a test job: node rank.js SCENARIO [FILE]. Rank 0 prints every rank's result as JSON.
import { readFileSync, readlinkSync } from 'node:fs';
import { deserialize } from 'node:v8';
import { connect } from 'freepoisson/mpi';
import { CASES, OPTIONS } from '../../support/distributed.js';

const communicator = await connect();
const { rank } = communicator;

const SCENARIOS = {
  /** The file has one process's solution for each case. */
  async equal(file) {
    const wholes = deserialize(readFileSync(file));
    const differences = {};
    for (const [name, whole] of Object.entries(wholes)) {
      const { source, options, share } = CASES[name];
      // Rank 1 has a second thread.
      differences[name] = await share(source(), whole, {
        ...OPTIONS,
        ...options,
        threads: 1 + (rank === 1),
        communicator,
      });
    }
    return {
      differences,
      network: readlinkSync('/proc/self/ns/net'),
      devices: readFileSync('/proc/net/dev', 'utf8'),
    };
  },

  /** One message of 2 GiB and a little more, marked on both sides of each place where it may be cut. */
  async long() {
    const length = 2 ** 28 + 1000;
    const marks = [0, 2 ** 27 - 1, 2 ** 27, 2 ** 28 - 1, 2 ** 28, length - 1];
    const outgoing = new Map(rank === 1 ? [[0, new Float64Array(length)]] : []);
    if (rank === 1) for (const mark of marks) outgoing.get(0)[mark] = mark + 1;
    const values = (await communicator.swap(outgoing)).get(1);
    return values ? { length: values.length, marks: marks.map((mark) => values[mark] - mark) } : null;
  },

  throws() {
    if (rank === 1) throw new Error("a fault in the caller's own code");
  },
};

const [scenario, file] = process.argv.slice(2);
const results = await communicator.gather(await SCENARIOS[scenario](file));
if (rank === 0) console.log(JSON.stringify(results));
