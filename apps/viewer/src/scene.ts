// The 3D view. All in `world` is measured from the state's origin, so that floats are enough.
import { TilesRenderer } from "3d-tiles-renderer/three";
import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import type { Region, State } from "./api";
import { Colouring, stone } from "./colouring";
import type { Plane } from "./tablet";

export class Scene {
  private readonly renderer: THREE.WebGLRenderer;
  private readonly root = new THREE.Scene();
  private readonly world = new THREE.Group();
  private readonly camera: THREE.PerspectiveCamera;
  private readonly controls: OrbitControls;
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
    this.renderer = new THREE.WebGLRenderer({ canvas, antialias: true, alpha: true });
    this.renderer.setPixelRatio(devicePixelRatio);
    this.origin = new THREE.Vector3(...state.origin);
    this.colouring = new Colouring(state.attributes, this.redraw);
    const size = Math.hypot(...state.size);
    this.camera = new THREE.PerspectiveCamera(35, 1);
    this.camera.position.set(0.5, 0.8, 1).setLength(1.6 * size);
    const lamp = new THREE.DirectionalLight(0xffffff, 2.4);
    lamp.position.set(-0.4, 0.5, 1);
    this.camera.add(lamp, lamp.target, new THREE.AmbientLight(0xffffff, 0.5));
    this.controls = new OrbitControls(this.camera, canvas);
    this.controls.zoomToCursor = true;
    const map = new THREE.CanvasTexture(section);
    map.colorSpace = THREE.SRGBColorSpace;
    this.sheet = new THREE.Mesh(
      new THREE.PlaneGeometry(2, 2),
      new THREE.MeshBasicMaterial({ map, side: THREE.DoubleSide, transparent: true, opacity: 0.8 }),
    );
    this.sheet.matrixAutoUpdate = this.sheet.visible = false;
    this.world.add(this.markers, this.preview, this.points, this.sheet);
    this.root.add(this.world, this.camera);
    this.controls.addEventListener("change", this.redraw);
    new ResizeObserver(() => {
      this.renderer.setSize(canvas.clientWidth, canvas.clientHeight, false);
      this.redraw();
    }).observe(canvas);
    this.renderer.setAnimationLoop(() => this.draw(size));
  }

  private readonly redraw = (): void => {
    this.stale = true;
  };

  private draw(size: number): void {
    if (!this.stale) return;
    this.stale = false;
    const distance = this.controls.getDistance();
    const aspect = this.canvas.clientWidth / this.canvas.clientHeight;
    Object.assign(this.camera, { aspect, near: distance / 50, far: distance + 3 * size });
    this.camera.updateProjectionMatrix();
    this.root.updateMatrixWorld();
    this.tiles?.setResolution(this.camera, this.canvas.clientWidth, this.canvas.clientHeight);
    this.tiles?.update();
    this.canvas.dataset.tiles = String(this.tiles?.visibleTiles.size);
    this.renderer.render(this.root, this.camera);
  }

  /** Streams the store's mesh, finer wherever a pixel would show the difference. */
  loadResult(): void {
    this.tiles?.dispose();
    const tiles = (this.tiles = new TilesRenderer(new URL("tiles/tileset.json", location.href).href));
    tiles.errorTarget = 1;
    tiles.setCamera(this.camera);
    tiles.group.position.copy(this.origin).negate();
    tiles.addEventListener("needs-update", this.redraw);
    tiles.addEventListener("tile-visibility-change", this.redraw);
    tiles.addEventListener("load-model", ({ scene }) => {
      this.colouring.add(scene);
      this.redraw();
    });
    tiles.addEventListener("dispose-model", ({ scene }) => this.colouring.remove(scene));
    this.world.add(tiles.group);
    this.redraw();
  }

  setVertices(what: "preview" | "points", positions: Float32Array): void {
    this[what].geometry.dispose();
    this[what].geometry = new THREE.BufferGeometry().setAttribute("position", new THREE.BufferAttribute(positions, 3));
    this.redraw();
  }

  show(options: { preview: boolean; points: boolean; yUp: boolean }): void {
    this.preview.visible = options.preview;
    this.points.visible = options.points;
    if (this.tiles) this.tiles.group.visible = !options.preview;
    this.world.rotation.x = options.yUp ? 0 : -Math.PI / 2;
    this.redraw();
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
    const back = this.camera.position.clone().sub(this.controls.target).setLength(distance);
    this.controls.target.copy(this.world.localToWorld(place.clone().sub(this.origin)));
    this.camera.position.copy(this.controls.target).add(back);
    this.controls.update();
  }

  /** The surface under the pointer, or with none the middle of the view; and the way to the eye. */
  placeAt(pointer?: MouseEvent): { centre: THREE.Vector3; normal: THREE.Vector3 } {
    let place = this.controls.target;
    if (pointer && this.tiles) {
      const ray = new THREE.Raycaster();
      const x = (2 * pointer.offsetX) / this.canvas.clientWidth - 1;
      ray.setFromCamera(new THREE.Vector2(x, 1 - (2 * pointer.offsetY) / this.canvas.clientHeight), this.camera);
      place = ray.intersectObject(this.preview.visible ? this.preview : this.tiles.group)[0]?.point ?? place;
    }
    const centre = this.world.worldToLocal(place.clone());
    const normal = this.world.worldToLocal(this.camera.position.clone()).sub(centre).normalize();
    return { centre: centre.add(this.origin), normal };
  }
}
