// The 3D view. All in `world` is measured from the state's origin, so that floats are enough.
import type { TilesRenderer } from "3d-tiles-renderer/three";
import * as THREE from "three";
import { element } from "./api";
import type { Region, State } from "./api";
import { Colouring, stone } from "./colouring";
import { Measure } from "./measure";
import { Navigation } from "./navigation";
import { showTrouble } from "./status";
import type { Plane } from "./tablet";
import { streamTiles } from "./tiles";

/** A tile gives way to its children once its geometric error spans more pixels than this. The tiles are made for CesiumJS's default. */
const errorTarget = 16;
/** The camera stops where a few triangles fill the view: at this many voxels, or else this share of the mesh's size. */
const nearestVoxels = 4;
const nearestShare = 1e-4;
/** Of the way to the pivot. Nearer surface is cut off, so that the depth buffer can tell far surfaces apart. */
const cutShare = 0.01;

function makeRenderer(canvas: HTMLCanvasElement): THREE.WebGLRenderer {
  const context = canvas.getContext("webgl2", { antialias: true, alpha: true });
  if (!context)
    throw new Error("This browser has no WebGL 2, so the mesh cannot be drawn. Turn on its graphics acceleration, or use another browser.");
  return new THREE.WebGLRenderer({ canvas, context, alpha: true });
}

export class Scene {
  private readonly renderer: THREE.WebGLRenderer;
  private readonly root = new THREE.Scene();
  private readonly world = new THREE.Group();
  private readonly camera: THREE.PerspectiveCamera;
  private readonly navigation: Navigation;
  private readonly measure: Measure;
  private readonly origin: THREE.Vector3;
  private readonly markers = new THREE.Group();
  private readonly preview = new THREE.Mesh(
    new THREE.BufferGeometry(),
    new THREE.MeshStandardMaterial({ ...stone, color: 0xf0b98c, flatShading: true }),
  );
  private readonly points = new THREE.Points(
    new THREE.BufferGeometry(),
    new THREE.PointsMaterial({ color: 0x35c7ff, size: 2, sizeAttenuation: false }),
  );
  private readonly sheet: THREE.Mesh<THREE.PlaneGeometry, THREE.MeshBasicMaterial>;
  private readonly colouring: Colouring;
  private tiles: TilesRenderer | null = null;
  private stale = true;

  constructor(private readonly canvas: HTMLCanvasElement, section: HTMLCanvasElement, state: State) {
    this.renderer = makeRenderer(canvas);
    this.renderer.setPixelRatio(devicePixelRatio);
    this.origin = new THREE.Vector3(...state.origin);
    this.colouring = new Colouring(state, this.redraw);
    this.measure = new Measure(state, this.redraw);
    const size = Math.hypot(...state.size);
    this.camera = new THREE.PerspectiveCamera(35, 1);
    const lamp = new THREE.DirectionalLight(0xffffff, 2.4);
    lamp.position.set(-0.4, 0.5, 1);
    this.camera.add(lamp, lamp.target, new THREE.AmbientLight(0xffffff, 0.5));
    this.navigation = new Navigation(this.camera, canvas, {
      size,
      nearest: state.voxel ? Math.min(nearestVoxels * state.voxel, cutShare * size) : nearestShare * size,
      surfaceOn: (ray) => this.surfaceOn(ray),
      moved: this.redraw,
      clicked: (at) => {
        const point = this.measure.active && this.surfaceOn(this.navigation.rayThrough(at));
        if (point) this.measure.pick(this.world.worldToLocal(point));
      },
    });
    const map = new THREE.CanvasTexture(section);
    map.colorSpace = THREE.SRGBColorSpace;
    this.sheet = new THREE.Mesh(
      new THREE.PlaneGeometry(2, 2),
      new THREE.MeshBasicMaterial({ map, side: THREE.DoubleSide, transparent: true, opacity: 0.8 }),
    );
    this.sheet.matrixAutoUpdate = this.sheet.visible = false;
    this.world.add(this.markers, this.preview, this.points, this.sheet, this.measure.marks);
    this.root.add(this.world, this.camera);
    element("reset").onclick = () => this.navigation.reset();
    for (const id of ["show-result", "show-preview", "show-points", "y-up"]) element(id).onchange = () => this.showLayers();
    canvas.addEventListener("webglcontextlost", () =>
      showTrouble("The browser has stopped drawing, perhaps for lack of graphics memory.", () => location.reload()),
    );
    canvas.addEventListener("webglcontextrestored", () => this.loadResult());
    new ResizeObserver(() => {
      this.renderer.setSize(canvas.clientWidth, canvas.clientHeight, false);
      this.redraw();
    }).observe(canvas);
    this.renderer.setAnimationLoop(() => this.draw(size));
  }

  private readonly redraw = (): void => {
    this.stale = true;
  };

  get measuring(): boolean {
    return this.measure.active;
  }

  private draw(size: number): void {
    if (!this.stale) return;
    this.stale = false;
    const near = cutShare * this.camera.position.distanceTo(this.navigation.pivot);
    const aspect = this.canvas.clientWidth / this.canvas.clientHeight;
    Object.assign(this.camera, { aspect, near, far: this.camera.position.length() + 3 * size });
    this.camera.updateProjectionMatrix();
    this.root.updateMatrixWorld();
    this.tiles?.setResolution(this.camera, this.canvas.clientWidth, this.canvas.clientHeight);
    this.tiles?.update();
    this.canvas.dataset.tiles = String(this.tiles?.visibleTiles.size);
    this.renderer.render(this.root, this.camera);
  }

  /** Streams the store's mesh, finer wherever a pixel would show the difference. */
  loadResult(state = this.colouring.state): void {
    this.tiles?.dispose();
    this.colouring.clear();
    this.colouring.state = state;
    showTrouble("");
    const tiles = streamTiles((text) => tiles === this.tiles && showTrouble(text, () => this.loadResult()));
    this.tiles = tiles;
    tiles.errorTarget = errorTarget;
    tiles.setCamera(this.camera);
    tiles.group.position.copy(this.origin).negate();
    tiles.addEventListener("needs-update", this.redraw);
    tiles.addEventListener("tile-visibility-change", () => {
      this.navigation.forgetPick();
      this.redraw();
    });
    tiles.addEventListener("load-model", ({ scene, tile }) => {
      this.colouring.add(scene, tile.internal.depth);
      this.redraw();
    });
    tiles.addEventListener("dispose-model", ({ scene }) => this.colouring.remove(scene));
    this.world.add(tiles.group);
    this.showLayers();
  }

  setVertices(what: "preview" | "points", positions: Float32Array): void {
    this[what].geometry.dispose();
    this[what].geometry = new THREE.BufferGeometry().setAttribute("position", new THREE.BufferAttribute(positions, 3));
    this.redraw();
  }

  /** As the page's choices say. */
  showLayers(): void {
    this.preview.visible = element("show-preview").checked;
    this.points.visible = element("show-points").checked;
    if (this.tiles) this.tiles.group.visible = !this.preview.visible;
    this.world.rotation.x = element("y-up").checked ? 0 : -Math.PI / 2;
    this.navigation.forgetPick();
    this.measure.show();
  }

  markRegions(regions: Region[]): void {
    const dots = new THREE.BufferGeometry().setFromPoints(
      regions.map((region) => new THREE.Vector3(...region.position).sub(this.origin)),
    );
    const look = { color: 0xffc400, size: 9, sizeAttenuation: false, depthTest: false, transparent: true };
    this.markers.clear().add(new THREE.Points(dots, new THREE.PointsMaterial(look)));
    this.redraw();
  }

  showSection(plane: Plane | null): void {
    this.sheet.visible = plane !== null;
    if (plane) {
      this.sheet.matrix.makeBasis(plane.u, plane.v, plane.u.clone().cross(plane.v).normalize());
      this.sheet.matrix.setPosition(plane.centre.clone().sub(this.origin));
      if (this.sheet.material.map) this.sheet.material.map.needsUpdate = true;
    }
    this.redraw();
  }

  focus(place: THREE.Vector3, distance: number): void {
    this.navigation.focus(this.world.localToWorld(place.clone().sub(this.origin)), distance);
  }

  private surfaceOn(ray: THREE.Raycaster): THREE.Vector3 | undefined {
    const shown = this.preview.visible ? this.preview : this.tiles?.group;
    return shown && ray.intersectObject(shown)[0]?.point;
  }

  /** The surface under the pointer, or else the middle of the view at the pivot's depth; and the way to the eye. */
  placeAt(pointer?: MouseEvent): { centre: THREE.Vector3; normal: THREE.Vector3 } {
    const surface = pointer && this.surfaceOn(this.navigation.rayThrough(new THREE.Vector2(pointer.offsetX, pointer.offsetY)));
    const place = surface ?? this.navigation.besidePivot(new THREE.Vector2(this.canvas.clientWidth / 2, this.canvas.clientHeight / 2));
    const centre = this.world.worldToLocal(place.clone());
    const normal = this.world.worldToLocal(this.camera.position.clone()).sub(centre).normalize();
    return { centre: centre.add(this.origin), normal };
  }
}
