// The distance between two points that are picked on the mesh.
import * as THREE from "three";
import { element } from "./api";
import type { State } from "./api";
import { decimalsFor } from "./numbers";

/** Of the mesh's size, if its voxel is not known: a millimetre in 10 metres. */
const finestShare = 1e-4;

export class Measure {
  /** Measured from the state's origin. */
  readonly marks = new THREE.Group();
  private readonly line: THREE.Line;
  private readonly dots: THREE.Points;
  private ends: THREE.Vector3[] = [];
  private on = false;

  constructor(private readonly state: State, private readonly redraw: () => void) {
    const look = { color: 0xff2d95, depthTest: false, transparent: true };
    this.line = new THREE.Line(new THREE.BufferGeometry(), new THREE.LineBasicMaterial(look));
    this.dots = new THREE.Points(this.line.geometry, new THREE.PointsMaterial({ ...look, size: 8, sizeAttenuation: false }));
    this.marks.add(this.line, this.dots);
    element("measure").onclick = () => this.toggle(!this.on);
    addEventListener("keydown", (event) => event.key === "Escape" && this.toggle(false));
  }

  get active(): boolean {
    return this.on;
  }

  /** A third point starts the next measurement. */
  pick(point: THREE.Vector3): void {
    this.ends = this.ends.length === 1 ? [...this.ends, point] : [point];
    this.show();
  }

  private toggle(on: boolean): void {
    this.on = on;
    this.ends = [];
    element("measure").ariaPressed = String(on);
    element("scene").classList.toggle("picking", on);
    this.show();
  }

  show(): void {
    this.line.geometry.dispose();
    this.line.geometry = this.dots.geometry = new THREE.BufferGeometry().setFromPoints(this.ends);
    element("measured").hidden = !this.on;
    element("measured").textContent = this.describe().join("\n");
    this.redraw();
  }

  private describe(): string[] {
    const { voxel, size, origin, method, unit } = this.state;
    const decimals = decimalsFor(voxel ?? finestShare * Math.hypot(...size));
    const length = (value: number): string => `${value.toFixed(decimals)} ${unit}`.trim();
    // Only a store's page is in the scan's own coordinates.
    const places = (method ? this.ends : []).map(
      (end, i) => `Point ${i + 1}: ${end.toArray().map((x, axis) => (x + origin[axis]).toFixed(decimals)).join(" ")}`,
    );
    if (this.ends.length < 2) return [...places, `Click the ${this.ends.length === 0 ? "first" : "second"} point on the mesh.`];
    const step = this.ends[1].clone().sub(this.ends[0]);
    const [across, up] = element("y-up").checked ? [step.z, step.y] : [step.y, step.z];
    return [...places, `Distance: ${length(step.length())}`, `Horizontal: ${length(Math.hypot(step.x, across))}`, `Vertical: ${length(Math.abs(up))}`];
  }
}
