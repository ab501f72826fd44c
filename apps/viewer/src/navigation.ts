// Turns, slides and zooms the camera about the surface under the pointer. Y is up.
import { Plane, Quaternion, Raycaster, Vector2, Vector3 } from "three";
import type { PerspectiveCamera } from "three";

/** One notch of a wheel, which is 100 pixels, covers a tenth of the way to the surface. */
const zoomPerPixel = 0.001;
/** Some browsers count a wheel's turn in lines, three to a notch. */
const pixelsPerLine = 33;
/** A hand moves this many pixels while it clicks or scrolls. */
const tremor = 4;
/** In radians. Straight up or down, the view would have no left and right. */
const steepest = Math.PI / 2 - 0.001;
/** In sizes of the mesh: that from which it fills the view, and that from which it is nearly a dot. */
const homeDistance = 1.6;
const farthest = 50;

export interface Surroundings {
  /** The mesh's diagonal. Its middle is at the origin. */
  size: number;
  /** Nothing more shows from nearer than this, so a zoom that goes on passes through the surface. */
  nearest: number;
  surfaceOn(ray: Raycaster): Vector3 | undefined;
  moved(): void;
  clicked(at: Vector2): void;
}

export class Navigation {
  /** What the camera last turned or zoomed about. */
  readonly pivot = new Vector3();
  private readonly pointers = new Map<number, Vector2>();
  private gesture = { start: new Vector2(), slides: false, moved: false };
  /** Where the pivot was picked, as long as it is still there. A pick is too slow for every notch. */
  private pickedAt: Vector2 | null = null;

  constructor(
    private readonly camera: PerspectiveCamera,
    private readonly canvas: HTMLCanvasElement,
    private readonly around: Surroundings,
  ) {
    const place = (event: MouseEvent): Vector2 => new Vector2(event.offsetX, event.offsetY);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, place(event));
      const slides = event.button !== 0 || event.shiftKey || event.ctrlKey || event.metaKey;
      this.gesture = { start: place(event), slides, moved: this.pointers.size > 1 };
      this.pickPivot(this.middle());
    };
    canvas.onpointermove = (event) => this.drag(event.pointerId, place(event));
    canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    canvas.onpointerup = (event) => {
      const { start, slides, moved } = this.gesture;
      if (this.pointers.delete(event.pointerId) && !moved && !slides) around.clicked(start);
    };
    const scroll = (event: WheelEvent): void => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : pixelsPerLine);
      this.zoom(place(event), Math.exp(zoomPerPixel * pixels));
    };
    canvas.addEventListener("wheel", scroll, { passive: false });
    this.reset();
  }

  reset(): void {
    this.camera.position.set(0.5, 0.8, 1);
    this.camera.lookAt(0, 0, 0);
    this.focus(new Vector3(), homeDistance * this.around.size);
  }

  /** Brings a place to the middle of the view, without turning. */
  focus(place: Vector3, distance: number): void {
    this.pivot.copy(place);
    this.camera.position.copy(place).addScaledVector(this.forward(), -distance);
    this.forgetPick();
    this.around.moved();
  }

  /** For when the surface has changed. */
  forgetPick(): void {
    this.pickedAt = null;
  }

  /** @param at in pixels, from the canvas's top left corner */
  rayThrough(at: Vector2): Raycaster {
    const ray = new Raycaster();
    this.camera.updateMatrixWorld();
    ray.setFromCamera(new Vector2((2 * at.x) / this.canvas.clientWidth - 1, 1 - (2 * at.y) / this.canvas.clientHeight), this.camera);
    return ray;
  }

  private forward(): Vector3 {
    return this.camera.getWorldDirection(new Vector3());
  }

  private middle(): Vector2 {
    return [...this.pointers.values()].reduce((sum, at) => sum.add(at), new Vector2()).divideScalar(this.pointers.size);
  }

  /** Where a pixel is, at the pivot's depth. */
  besidePivot(at: Vector2): Vector3 {
    const plane = new Plane().setFromNormalAndCoplanarPoint(this.forward(), this.pivot);
    return this.rayThrough(at).ray.intersectPlane(plane, new Vector3()) ?? this.pivot.clone();
  }

  /** Over the background, the pivot stays. */
  private pickPivot(at: Vector2): boolean {
    const surface = this.around.surfaceOn(this.rayThrough(at));
    if (surface) this.pivot.copy(surface);
    this.pickedAt = surface ? at.clone() : null;
    return surface !== undefined;
  }

  private drag(pointer: number, to: Vector2): void {
    if (!this.pointers.has(pointer) || (!this.gesture.moved && to.distanceTo(this.gesture.start) < tremor)) return;
    this.gesture.moved = true;
    const spread = (): number => [...this.pointers.values()][0].distanceTo(this.middle());
    const [from, spreadBefore] = [this.middle(), spread()];
    this.pointers.set(pointer, to);
    if (this.pointers.size === 1 && !this.gesture.slides) {
      this.turn(to.clone().sub(from));
    } else {
      this.camera.position.add(this.besidePivot(from).sub(this.besidePivot(this.middle())));
      if (spreadBefore > 0 && spread() > 0) this.approach(spreadBefore / spread());
    }
    this.forgetPick();
    this.around.moved();
  }

  /** A drag of the canvas's height is a whole turn. */
  private turn(pixels: Vector2): void {
    const { x, y } = pixels.multiplyScalar((-2 * Math.PI) / this.canvas.clientHeight);
    const pitch = Math.asin(this.forward().y);
    const tilt = Math.min(steepest, Math.max(-steepest, pitch + y)) - pitch;
    const right = new Vector3(1, 0, 0).applyQuaternion(this.camera.quaternion);
    const turn = new Quaternion().setFromAxisAngle(new Vector3(0, 1, 0), x).multiply(new Quaternion().setFromAxisAngle(right, tilt));
    this.camera.position.sub(this.pivot).applyQuaternion(turn).add(this.pivot);
    this.camera.quaternion.premultiply(turn).normalize();
  }

  private approach(factor: number): void {
    const back = this.camera.position.clone().sub(this.pivot).multiplyScalar(factor);
    this.camera.position.copy(this.pivot).add(back.clampLength(this.around.nearest, farthest * this.around.size));
  }

  private zoom(at: Vector2, factor: number): void {
    const picked = this.pickedAt !== null && this.pickedAt.distanceTo(at) < tremor;
    if (!picked && !this.pickPivot(at)) this.pivot.copy(this.besidePivot(at));
    const ahead = this.pivot.clone().sub(this.camera.position);
    // The margin is for rounding, since `approach` has stopped at just that distance.
    if (factor < 1 && ahead.length() < 1.001 * this.around.nearest) {
      // This is the way into a room whose walls are closed.
      this.camera.position.addScaledVector(ahead, 2);
      if (!this.pickPivot(at)) this.pivot.copy(this.camera.position).add(ahead);
    } else {
      this.approach(factor);
    }
    this.around.moved();
  }
}
