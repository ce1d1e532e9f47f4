// `plot`, and the picture that `solve --plot` adds to its outputs.

import { basename } from 'node:path';
import { FreePoissonError, invalidOption } from '../base/errors.js';
import type { OutputFile } from '../formats/core/format.js';
import { toPath } from '../formats/node/system.js';
import type { FileSet } from '../formats/node/write.js';
import type { Grid, GridLayout, Hierarchy, Vec3 } from '../geometry/types.js';
import { AXES, vec3 } from '../geometry/vectors.js';
import type { FileData, Written } from '../io.js';
import { checkFigureOptions, crossingOf, type FigureOptions, figureOf } from '../plot/figure.js';
import { potentialUnit } from '../plot/labels.js';
import { pngOf } from '../plot/png.js';
import { volumeOf, zoomed } from '../plot/volume.js';
import type { Equation } from '../problem/types.js';
import { checkPaths, readInput, saveOutputs } from './files.js';
import type { InputFlags } from './flags/input.js';
import type { PictureFlags } from './flags/picture.js';
import { printRows, printWarnings, rounded } from './report.js';

interface PlotFlags extends InputFlags, PictureFlags {
  readonly output: string;
}

const CLOSE_UP_POINTS: number = 81;

type Drawn = FileSet & Written<OutputFile>;

/** A picture to be written. All that can be checked without the result is checked before the work. */
export class Picture {
  constructor(
    private readonly path: string,
    private readonly flags: PictureFlags,
  ) {
    if (!/\.png$/i.test(toPath(path))) {
      throw invalidOption(`${path}: a picture's name must end in .png`);
    }
    checkFigureOptions(flags);
  }

  private output(chunks: readonly Uint8Array[]): FileSet {
    return { path: this.path, files: [{ path: basename(this.path), chunks }] };
  }

  /** An empty output for `checkPaths`. Fails if the slices would miss data laid out as `source`. */
  standIn(source?: FileData): FileSet {
    const { slice } = this.flags;
    if (slice && source && !('positions' in source)) crossingOf(volumeOf(source), slice);
    return this.output([]);
  }

  /**
   * The potential of particles is known everywhere, so a zoom, or a slice beyond `overview`, gets samples of its own.
   * Gives them, with the flags that are left to apply.
   */
  async closeUp(
    overview: Grid | Hierarchy,
    sample: (layout: Required<GridLayout>) => Promise<Grid>,
  ): Promise<{ mesh: Grid | Hierarchy; picture: Picture }> {
    const { slice = [], zoom = 1 } = this.flags;
    const { bounds, focus } = volumeOf(overview);
    const at = vec3((axis) => slice[axis] ?? focus[axis]);
    const whole = {
      lo: vec3((axis) => Math.min(bounds.lo[axis], at[axis])),
      hi: vec3((axis) => Math.max(bounds.hi[axis], at[axis])),
    };
    if (
      zoom === 1 &&
      AXES.every((axis) => whole.lo[axis] === bounds.lo[axis] && whole.hi[axis] === bounds.hi[axis])
    )
      return { mesh: overview, picture: this };
    const { lo, hi } = zoomed(whole, at, zoom);
    const spacing = vec3((axis) => (hi[axis] - lo[axis]) / (CLOSE_UP_POINTS - 1));
    const mesh = await sample({ shape: vec3(() => CLOSE_UP_POINTS), spacing, origin: lo });
    return { mesh, picture: new Picture(this.path, { ...this.flags, zoom: 1 }) };
  }

  async of(mesh: Grid | Hierarchy, labels: FigureOptions): Promise<Drawn & { at: Vec3 }> {
    const { svg, at, warnings } = figureOf(mesh, { ...this.flags, name: mesh.metadata?.name, ...labels });
    return { ...this.output([await pngOf(svg)]), at, warnings };
  }

  ofPotential(
    potential: Grid | Hierarchy,
    input: string,
    equation?: Equation,
    energyUnit?: string,
  ): Promise<Drawn> {
    const unit = energyUnit
      ? `${energyUnit}/e`
      : potentialUnit(equation, potential.metadata?.valueLengthUnit ?? potential.metadata?.lengthUnit);
    return this.of(potential, { title: `Potential of ${basename(input)}`, unit });
  }
}

export async function plotCommand(input: string, flags: PlotFlags): Promise<void> {
  const picture = new Picture(flags.output, flags);
  await checkPaths(input, [picture.standIn()]);
  const { data } = await readInput(input, flags);
  if ('positions' in data) {
    throw new FreePoissonError('UNSUPPORTED', 'particles have no slices: solve --plot draws their potential');
  }
  const drawn = await picture.of(data, { title: basename(input) });
  await saveOutputs([drawn]);
  printWarnings(drawn.warnings);
  printRows([
    ['wrote', flags.output],
    ['slices', AXES.map((axis) => `${'xyz'[axis]} = ${rounded(drawn.at[axis])}`).join(', ')],
  ]);
}
