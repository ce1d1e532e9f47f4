/** One slice in the page, with the slider that moves it. */
import type { Vec3 } from 'freepoisson';
import { vec3 } from '../dist/geometry/vectors.js';
import { AXIS_NAMES, positionLabel } from '../dist/plot/labels.js';
import { aspectOf, WIDEST } from '../dist/plot/panel.js';
import type { Cut, SlicePlane } from '../dist/plot/slice.js';
import { find, showDrawing } from './dom.js';
import type { DrawnPanel, Space } from './drawing.js';

export interface PanelEvents {
  /** The slider was moved to the plane `anchor + index·step`. */
  slide(index: number): void;
  /** The pointer is over a position, or has left. */
  point(position: Vec3 | undefined): void;
  pick(position: Vec3): void;
}

const LEAST_SLIDER_LENGTH: number = 130;

export class Panel {
  readonly root: HTMLElement = find<HTMLTemplateElement>('#panel').content.firstElementChild?.cloneNode(
    true,
  ) as HTMLElement;
  private readonly slider: HTMLInputElement = find('input', this.root);
  private readonly plot: HTMLElement = find('.plot', this.root);
  /** What the canvas shows. */
  private cut?: Cut;

  constructor(
    readonly plane: SlicePlane,
    events: PanelEvents,
  ) {
    const [normal, across, up] = [plane.normal, plane.across, plane.up].map((axis) => AXIS_NAMES[axis]);
    this.slider.ariaLabel = `${normal} of the slice`;
    find('.frame', this.root).ariaLabel = `Slice with ${across} across and ${up} up`;
    this.slider.addEventListener('input', () => events.slide(this.slider.valueAsNumber));
    this.plot.addEventListener('pointermove', (event) => events.point(this.positionAt(event)));
    this.plot.addEventListener('pointerleave', () => events.point(undefined));
    this.plot.addEventListener('click', (event) => {
      const position = this.positionAt(event);
      if (position) events.pick(position);
    });
  }

  private positionAt({ clientX, clientY }: MouseEvent): Vec3 | undefined {
    if (!this.cut) return undefined;
    const { normal, across, at, bounds } = this.cut;
    const { left, bottom, width, height } = this.plot.getBoundingClientRect();
    return vec3((axis) => {
      const share = axis === across ? (clientX - left) / width : (bottom - clientY) / height;
      return axis === normal ? at : bounds.lo[axis] + share * (bounds.hi[axis] - bounds.lo[axis]);
    });
  }

  /** Puts the slider and the cross hairs where the slices cross. */
  place(space: Space, cut: Cut, at: Vec3): void {
    const { normal, across, up, bounds } = cut;
    const index = (position: number): number => (position - space.anchor[normal]) / space.step[normal];
    this.slider.min = `${Math.ceil(index(space.bounds.lo[normal]))}`;
    this.slider.max = `${Math.floor(index(space.bounds.hi[normal]))}`;
    this.slider.value = `${Math.round(index(cut.at))}`;
    const label = `${AXIS_NAMES[normal]} = ${positionLabel(cut.at, bounds, normal)} ${space.unit}`.trim();
    this.slider.ariaValueText = label;
    find('span', this.root).textContent = label;
    this.root.style.setProperty('--aspect', `${3 * Math.min(WIDEST, aspectOf(cut))}`);
    const share = vec3((axis) => (at[axis] - bounds.lo[axis]) / (bounds.hi[axis] - bounds.lo[axis]));
    find('.vertical', this.root).style.left = `${100 * share[across]}%`;
    find('.horizontal', this.root).style.top = `${100 * (1 - share[up])}%`;
  }

  paint(cut: Cut, { svg, box, bitmap: { width, height, pixels } }: DrawnPanel): void {
    this.cut = cut;
    for (const [name, length] of Object.entries(box)) this.plot.style.setProperty(name, `${length}px`);
    const canvas = Object.assign(find<HTMLCanvasElement>('canvas', this.root), { width, height });
    canvas.getContext('2d')?.putImageData(new ImageData(pixels, width, height), 0, 0);
    showDrawing(find('.lines', this.root), svg);
    // The slider is as wide as the slice, unless that is too narrow to use.
    const length = Math.max(box.width, LEAST_SLIDER_LENGTH);
    const left = Math.min(box.left + (box.width - length) / 2, this.root.clientWidth - length);
    Object.assign(find('label', this.root).style, { marginLeft: `${left}px`, width: `${length}px` });
  }
}
