// `plot`, and the picture that `solve --plot` adds to its outputs.

import { basename } from 'node:path';
import { FreePoissonError, invalidOption } from '../base/errors.js';
import type { OutputFile } from '../formats/core/format.js';
import { toPath } from '../formats/node/system.js';
import type { Output } from '../formats/node/write.js';
import type { Grid, Hierarchy, Vec3 } from '../geometry/types.js';
import { AXES } from '../geometry/vectors.js';
import type { FileData, Written } from '../io.js';
import { checkFigureOptions, crossingOf, type FigureOptions, figureOf } from '../plot/figure.js';
import { potentialUnit } from '../plot/labels.js';
import { pngOf } from '../plot/png.js';
import { volumeOf } from '../plot/volume.js';
import type { Equation } from '../problem/types.js';
import { checkPaths, readInput, saveOutputs } from './files.js';
import type { InputFlags } from './flags/input.js';
import type { PictureFlags } from './flags/picture.js';
import { printRows, printWarnings, rounded } from './report.js';

interface PlotFlags extends InputFlags, PictureFlags {
  readonly output: string;
}

type Drawn = Output & Written<OutputFile>;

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

  private output(chunks: readonly Uint8Array[]): Output {
    return { path: this.path, files: [{ path: basename(this.path), chunks }] };
  }

  /** An empty output for `checkPaths`. Fails if the slices would miss data laid out as `source`. */
  standIn(source?: FileData): Output {
    const { slice } = this.flags;
    if (slice && source && !('positions' in source)) crossingOf(volumeOf(source), slice);
    return this.output([]);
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
