// ASTRA's particle files: x, y, z in m; px, py, pz in eV/c; the clock in ns; the charge in nC; the species; a
// status. The first row is the reference particle, and z, pz and the clock of the others are relative to it.
import { unitNamed } from '../../geometry/si.js';
import type { Particles } from '../../geometry/types.js';
import type { ByteSource } from '../core/bytes.js';
import { invalid } from '../core/errors.js';
import type { ReadContext } from '../core/format.js';
import { asText, TextReader } from '../core/text.js';
import { doubtFlatBunch } from './bunch.js';
import { TIME, unitsMetadata } from './columns.js';
import { ParticleList } from './list.js';
import { eachRow } from './rows.js';

const [CHARGE, STATUS] = [3, 4];
const ROWS = { delimiter: ' ', mark: '.', width: 10, columns: [0, 1, 2, 7, 9, 6] } as const;
/** From here to −1 a particle waits at the cathode. Below, it is lost. */
const LEAST_LIVE_STATUS = -6;

export async function decode(source: ByteSource, context: ReadContext): Promise<Particles> {
  const { variable } = context.options;
  if (variable !== undefined) context.choose([`${variable}` === '8' ? '8' : 'charge']);
  const list = new ParticleList(context);
  let referenceZ: number | undefined;
  let [lost, hasTimeSpread] = [0, false];
  await eachRow(new TextReader(await asText(source)), ROWS, context, (row) => {
    if (referenceZ === undefined) referenceZ = row[2];
    else {
      row[2] += referenceZ;
      hasTimeSpread ||= row[TIME] !== 0;
    }
    if (row[STATUS] < LEAST_LIVE_STATUS) lost++;
    else list.add(row, row[CHARGE]);
  });
  if (list.count === 0) throw invalid(`all ${lost} particles are marked as lost`);
  context.warn(
    "the ten columns are taken as ASTRA's, with z relative to the first row and charges in nC: " +
      'for a plain table give --columns',
  );
  if (lost > 0) context.warn(`${lost} of ${lost + list.count} particles are marked as lost, and left out`);
  const particles = list.finish();
  if (hasTimeSpread) doubtFlatBunch(particles, 'the clock column', context);
  return { ...particles, metadata: unitsMetadata(unitNamed('m', 'length'), unitNamed('nC', 'charge')) };
}
