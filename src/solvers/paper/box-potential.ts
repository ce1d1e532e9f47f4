/** The paper's ξ = G∗χ, section 4.1: the potential of a cube of unit density, with ∇²ξ = 1 inside. */
import type { Box } from '../../geometry/box.js';
import { eachNode, minus } from '../../geometry/box.js';
import type { Vec3 } from '../../geometry/types.js';
import { type Machine, shifted, type View } from '../../kernels/machine.js';

/** ∫1/r over the box from the origin to (x, y, z), all of them positive. */
function cornerIntegral(x: number, y: number, z: number): number {
  const r = Math.sqrt(x * x + y * y + z * z);
  const part = (a: number, b: number, c: number): number =>
    b * c * Math.asinh(a / Math.sqrt(b * b + c * c)) - ((a * a) / 2) * Math.atan((b * c) / (a * r));
  return part(x, y, z) + part(y, z, x) + part(z, x, y);
}

/** ξ at the nodes of a lattice on which the cube spans 0 to `cells`. */
export class BoxPotential {
  /** The integrals by sorted corner: symmetry leaves few that differ. */
  private readonly known: Map<number, number> = new Map();

  constructor(private readonly cells: number) {}

  private signedIntegral(x: number, y: number, z: number): number {
    if (x * y * z === 0) return 0;
    const [a, b, c] = [Math.abs(x), Math.abs(y), Math.abs(z)];
    const [least, most] = [Math.min(a, b, c), Math.max(a, b, c)];
    const key = (least * 1024 + (a + b + c - least - most)) * 1024 + most;
    let integral = this.known.get(key);
    if (integral === undefined) {
      integral = cornerIntegral(a, b, c);
      this.known.set(key, integral);
    }
    return Math.sign(x * y * z) * integral;
  }

  /** The node may be up to a thousand cells away. */
  at([x, y, z]: Vec3): number {
    const { cells } = this;
    let sum = 0;
    for (let corner = 0; corner < 8; corner++)
      sum += this.signedIntegral(
        corner & 4 ? cells - x : x,
        corner & 2 ? cells - y : y,
        corner & 1 ? cells - z : z,
      );
    return -sum / (4 * Math.PI);
  }

  /** Writes ξ at `step` times each node of `box` to a block that starts at `box.lo`. */
  tabulate({ heap }: Machine, block: View, box: Box, step = 1): View {
    eachNode(box, (node) => {
      heap[shifted(block, minus(node, box.lo)).at] = this.at([
        step * node[0],
        step * node[1],
        step * node[2],
      ]);
    });
    return block;
  }
}
