/** Turns a drawing of ours into a PNG file. Only the page's own thread can render SVG. */
const PIXEL_DENSITY: number = 2;

export async function pngOf(svg: string, name: string): Promise<File> {
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(svg.replace('<svg', '<svg font-family="sans-serif"'))}`;
  await image.decode();
  const canvas = new OffscreenCanvas(PIXEL_DENSITY * image.width, PIXEL_DENSITY * image.height);
  const context = canvas.getContext('2d') as OffscreenCanvasRenderingContext2D;
  context.fillStyle = '#fff';
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.drawImage(image, 0, 0, canvas.width, canvas.height);
  return new File([await canvas.convertToBlob()], name);
}
