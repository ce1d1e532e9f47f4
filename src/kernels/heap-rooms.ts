import type { Machine } from './machine.js';

/** Named places in a machine's heap that grow on demand, since it cannot free anything. */
export class HeapRooms {
  private readonly rooms: Map<string, { at: number; cells: number; holds?: object }> = new Map();

  constructor(readonly machine: Machine) {}

  /** Cells that the next request under this name reuses. Cells that it has outgrown stay valid. */
  room(name: string, cells: number): number {
    let room = this.rooms.get(name);
    if (!room || room.cells < cells) {
      const grown = Math.max(cells, 2 * (room?.cells ?? 0));
      room = { at: this.machine.allocate(grown), cells: grown };
      this.rooms.set(name, room);
    }
    return room.at;
  }

  /** Copies a table in, unless the room holds it already. */
  hold(name: string, table: Float64Array): number {
    const at = this.room(name, table.length);
    const room = this.rooms.get(name) as { holds?: object };
    if (room.holds !== table) this.machine.heap.set(table, at);
    room.holds = table;
    return at;
  }
}
