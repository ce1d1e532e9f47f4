import { type Box, meets, overlap } from '../../geometry/box.js';
import { type Conditions, wallsOf } from '../../geometry/conditions.js';
import { AXES, vec3 } from '../../geometry/vectors.js';
import { denseView } from './route.js';

/** What a plain sum of a box's values has too much, since a sample weighs half for each wall that it lies on. */
export function excessOnWalls(values: Float64Array, box: Box, conditions: Conditions): number {
  const { at, strides } = denseView(box);
  const sumOver = ({ lo, hi }: Box): number => {
    let sum = 0;
    for (let i = lo[0]; i < hi[0]; i++)
      for (let j = lo[1]; j < hi[1]; j++)
        for (let k = lo[2]; k < hi[2]; k++) sum += values[at + i * strides[0] + j * strides[1] + k];
    return sum;
  };
  // Faces count ½, edges −¼ and corners ⅛.
  const excess = (part: Box, fromAxis: number): number =>
    AXES.slice(fromAxis)
      .flatMap((axis) =>
        wallsOf(conditions[axis]).map(({ index }) => {
          const wall: Box = {
            lo: vec3((other) => (other === axis ? index : part.lo[other])),
            hi: vec3((other) => (other === axis ? index + 1 : part.hi[other])),
          };
          if (!Number.isInteger(index) || !meets(wall, part)) return 0;
          const layer = overlap(wall, part);
          return (sumOver(layer) - excess(layer, axis + 1)) / 2;
        }),
      )
      .reduce((a, b) => a + b, 0);
  return excess(box, 0);
}
