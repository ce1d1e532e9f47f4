// Ranks in one process, with MPI's rules: messages match in order, and no send ends before it is received.
import { expect } from 'vitest';
import { Ranks } from '../../dist/runtime/ranks.js';

function createNetwork(size) {
  const queues = new Map();
  const meetings = [];

  function post(key, side, values) {
    if (!queues.has(key)) queues.set(key, { sends: [], receives: [] });
    const { sends, receives } = queues.get(key);
    const request = { values, done: false, isDone: () => request.done };
    (side === 'send' ? sends : receives).push(request);
    while (sends.length > 0 && receives.length > 0) {
      const [send, receive] = [sends.shift(), receives.shift()];
      expect(send.values.length).toBe(receive.values.length);
      receive.values.set(send.values);
      send.done = receive.done = true;
    }
    return request;
  }

  function transportOf(rank) {
    let calls = 0;
    /** `take` gets every rank's `own`, once all have made this call. */
    const collective = (own, take) => {
      meetings[calls] ??= [];
      const arrivals = meetings[calls++];
      arrivals.push({ rank, own, take });
      if (arrivals.length === size) {
        const all = arrivals.toSorted((a, b) => a.rank - b.rank).map((arrival) => arrival.own.slice());
        for (const arrival of arrivals) arrival.take(all);
      }
      return { isDone: () => arrivals.length === size };
    };
    const allGather = (own, all) => collective(own, (parts) => all.set(parts.flatMap((part) => [...part])));
    return {
      rank,
      size,
      cores: 1,
      send: (to, tag, values) => post(`${rank} ${to} ${tag}`, 'send', values),
      receive: (from, tag, values) => post(`${from} ${rank} ${tag}`, 'receive', values),
      allGather,
      allGatherBytes: allGather,
      allToAll: (own, theirs) => collective(own, (parts) => theirs.set(parts.map((part) => part[rank]))),
      addUp: (values) =>
        collective(values, (parts) => {
          for (let i = 0; i < values.length; i++) values[i] = parts.reduce((sum, part) => sum + part[i], 0);
        }),
      pause: () => new Promise((resolve) => setImmediate(resolve)),
      close() {},
    };
  }

  const unmatched = () => [...queues].filter(([, { sends, receives }]) => sends.length + receives.length > 0);
  return { transportOf, unmatched };
}

/** Runs `program` on each of `size` ranks and gives their results. No message may be left over. */
export async function onRanks(size, program) {
  const { transportOf, unmatched } = createNetwork(size);
  const results = await Promise.all(
    Array.from({ length: size }, async (_, rank) => {
      const communicator = new Ranks(transportOf(rank));
      try {
        return await program(communicator);
      } finally {
        await communicator.close();
      }
    }),
  );
  expect(unmatched().map(([key]) => key)).toEqual([]);
  return results;
}
