// A colour-mapped section of the field, and the strokes drawn on it.
import { Vector3 } from "three";
import { askFloats, element } from "./api";
import type { Constraint, State } from "./api";

/** The square from centre - u - v to centre + u + v, in world coordinates. */
export interface Plane {
  centre: Vector3;
  u: Vector3;
  v: Vector3;
}

const insideColour = [217, 95, 30];
const outsideColour = [47, 116, 192];

function colourMap(values: Float32Array): HTMLCanvasElement {
  const edge = Math.sqrt(values.length);
  const image = new ImageData(edge, edge);
  values.forEach((value, i) => {
    const crossed = [i % edge < edge - 1 ? i + 1 : i, i + edge].some((j) => values[j] * value < 0);
    const depth = 0.25 + 0.65 * Math.tanh(Math.abs(value) / 3);
    const colour = (value < 0 ? insideColour : outsideColour).map((c) => (crossed ? 30 : 255 + (c - 255) * depth));
    image.data.set([...colour, 255], 4 * ((edge - 1 - Math.floor(i / edge)) * edge + (i % edge)));
  });
  const canvas = Object.assign(document.createElement("canvas"), { width: edge, height: edge });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

export class Tablet {
  readonly canvas = element<HTMLCanvasElement>("section");
  private readonly context = this.canvas.getContext("2d") as CanvasRenderingContext2D;
  private base: Plane | null = null;
  private stroke: Constraint[] | null = null;
  private requests = 0;
  private section: { plane: Plane; picture: HTMLCanvasElement } | null = null;

  constructor(
    private readonly state: () => State,
    private readonly points: Float32Array,
    private readonly on: { stroke: (stroke: Constraint[]) => void; moved: () => void },
  ) {
    this.canvas.onpointerdown = (event) => {
      if (event.button !== 0 || !event.isPrimary || event.ctrlKey) return;
      this.canvas.setPointerCapture(event.pointerId);
      this.stroke = [];
      this.extend(event);
    };
    this.canvas.onpointermove = (event) => event.isPrimary && this.extend(event);
    this.canvas.onpointerup = (event) => {
      if (!event.isPrimary) return;
      if (this.stroke?.length) on.stroke(this.stroke);
      this.stroke = null;
    };
    this.canvas.onpointercancel = () => {
      this.stroke = null;
      this.repaint();
    };
    element("slide").oninput = on.moved;
    element("wider").onclick = () => this.zoom(1.5);
    element("closer").onclick = () => this.zoom(1 / 1.5);
    element("close").onclick = () => this.place(null);
    element("turn").onclick = () => {
      const plane = this.plane();
      if (plane) this.place({ ...plane, u: plane.u.clone().cross(plane.v).setLength(plane.u.length()), v: plane.u });
    };
  }

  open(title: string, centre: Vector3, normal: Vector3, half: number): void {
    const u = new Vector3(...(Math.abs(normal.z) < 0.9 ? [0, 0, 1] : [0, 1, 0])).cross(normal).setLength(half);
    element("tablet-title").textContent = title;
    this.place({ centre, u, v: normal.clone().cross(u).setLength(half) });
  }

  private place(plane: Plane | null): void {
    this.base = plane;
    element("tablet").hidden = plane === null;
    element("slide").value = "0";
    this.on.moved();
  }

  private zoom(factor: number): void {
    const plane = this.plane();
    if (plane) this.place({ ...plane, u: plane.u.clone().multiplyScalar(factor), v: plane.v.clone().multiplyScalar(factor) });
  }

  plane(): Plane | null {
    if (!this.base) return null;
    const { centre, u, v } = this.base;
    return { centre: u.clone().cross(v).setLength(u.length() * element("slide").valueAsNumber).add(centre), u, v };
  }

  async draw(): Promise<void> {
    const plane = this.plane();
    const request = ++this.requests;
    if (!plane) return;
    const values = await askFloats("section", { centre: plane.centre.toArray(), u: plane.u.toArray(), v: plane.v.toArray() });
    if (request !== this.requests) return;
    this.section = { plane, picture: colourMap(values) };
    this.repaint();
  }

  /** Shows the server's strokes and the one being drawn, and so wipes any that was refused. */
  repaint(): void {
    if (!this.section) return;
    const { plane, picture } = this.section;
    this.context.drawImage(picture, 0, 0, this.canvas.width, this.canvas.height);
    const origin = new Vector3(...this.state().origin);
    const point = new Vector3();
    this.context.fillStyle = "#111";
    for (let i = 0; i < this.points.length; i += 3) {
      const [x, y, off] = this.project(plane, point.fromArray(this.points, i).add(origin));
      if (Math.abs(off) < 8) this.context.fillRect(x - 1, y - 1, 2, 2);
    }
    for (const constraint of [...(this.state().field?.constraints ?? []), ...(this.stroke ?? [])]) this.dab(plane, constraint);
  }

  /** In pixels: across, down, and off the plane. */
  private project({ centre, u, v }: Plane, point: Vector3): [number, number, number] {
    const half = this.canvas.width / 2;
    const p = point.sub(centre).multiplyScalar(half / u.lengthSq());
    return [half + p.dot(u), half - p.dot(v), p.cross(u).dot(v) / u.length()];
  }

  private dab(plane: Plane, { centre, inside, radius }: Constraint): void {
    const [x, y, off] = this.project(plane, new Vector3(...centre));
    const pixels = (radius * this.canvas.width) / 2 / plane.u.length();
    if (Math.abs(off) >= pixels) return;
    this.context.fillStyle = inside ? "#a33b0055" : "#0b3f8055";
    this.context.beginPath();
    this.context.arc(x, y, Math.sqrt(pixels ** 2 - off ** 2), 0, 2 * Math.PI);
    this.context.fill();
  }

  /** Lays balls along the way from the last one, close enough to overlap. */
  private extend(event: PointerEvent): void {
    const plane = this.plane();
    if (!plane || !this.stroke) return;
    const along = (pixels: number): number => Math.min(1, Math.max(-1, (2 * pixels) / this.canvas.clientWidth - 1));
    const to = plane.centre.clone().addScaledVector(plane.u, along(event.offsetX)).addScaledVector(plane.v, -along(event.offsetY));
    const wanted = Math.max(element("size").valueAsNumber * plane.u.length(), this.state().voxel ?? 0);
    const radius = Math.min(wanted, Math.max(...this.state().size) / 4.1);
    for (;;) {
      const last = this.stroke.at(-1);
      const from = last ? new Vector3(...last.centre) : to;
      if (last && from.distanceTo(to) < radius / 2) return;
      const centre = last ? from.lerp(to, radius / 2 / from.distanceTo(to)) : to;
      this.stroke.push({ centre: centre.toArray(), inside: element("inside").checked, radius });
      this.dab(plane, this.stroke[this.stroke.length - 1]);
    }
  }
}
