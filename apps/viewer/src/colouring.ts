// Colours the tiles by the scan's own colours, or by one of its attributes.
import * as THREE from "three";
import { element } from "./api";
import type { Attribute } from "./api";

export const stone = { color: 0xe4dccb, roughness: 0.9, side: THREE.DoubleSide };

const ramp = [0x30246e, 0x2b6fa0, 0x26a884, 0x9bd23f, 0xfbe936].map((hex) => new THREE.Color(hex));
const unknown = new THREE.Color(0x808080);
/** The tiles' mark for a vertex that has no value lies below this. */
const least = -1e38;
/** Of the values, at each end of the ramp. */
const clipped = 0.02;
const mostLabels = 24;

type Tile = THREE.Mesh<THREE.BufferGeometry, THREE.MeshStandardMaterial>;

/** Hues a golden angle apart, so that neighbouring numbers differ most. */
function colourOfLabel(label: number): THREE.Color {
  return new THREE.Color().setHSL((Math.abs(label) * 0.382) % 1, 0.7, 0.5, THREE.SRGBColorSpace);
}

function colourOfShare(share: number): THREE.Color {
  const at = THREE.MathUtils.clamp(share, 0, 0.9999) * (ramp.length - 1);
  return ramp[Math.floor(at)].clone().lerp(ramp[Math.floor(at) + 1], at % 1);
}

export class Colouring {
  private readonly tiles = new Map<Tile, { colours?: THREE.BufferAttribute; map: THREE.Texture | null }>();
  private readonly labels = new Set<number>();
  private attribute?: Attribute;
  private range?: [number, number];

  constructor(attributes: Attribute[], redraw: () => void) {
    const choice = element<HTMLSelectElement>("colour-by");
    element("colouring").hidden = attributes.length === 0;
    choice.append(...attributes.map(({ name }) => new Option(name, name)));
    choice.onchange = () => {
      this.attribute = attributes.find(({ name }) => name === choice.value);
      this.range = undefined;
      this.labels.clear();
      for (const tile of this.tiles.keys()) this.paint(tile);
      this.explain();
      redraw();
    };
  }

  add(model: THREE.Object3D): void {
    model.traverse((part) => {
      if (!(part instanceof THREE.Mesh)) return;
      this.tiles.set(part, { colours: part.geometry.getAttribute("color"), map: part.material.map });
      this.paint(part);
    });
    this.explain();
  }

  remove(model: THREE.Object3D): void {
    model.traverse((part) => this.tiles.delete(part as Tile));
  }

  private paint(tile: Tile): void {
    const own = this.tiles.get(tile);
    const colours = this.attribute ? this.coloursOf(tile, this.attribute) : own?.colours;
    if (colours) tile.geometry.setAttribute("color", colours);
    const map = this.attribute ? null : (own?.map ?? null);
    tile.material.setValues({ map, vertexColors: Boolean(colours), color: colours || map ? 0xffffff : stone.color });
    tile.material.needsUpdate = true;
  }

  /** The first tile is the coarsest, which spans the whole mesh, and so sets the range. */
  private coloursOf(tile: Tile, attribute: Attribute): THREE.BufferAttribute {
    const stored = tile.geometry.getAttribute(`_${attribute.name.toLowerCase()}`);
    const values = Float32Array.from({ length: stored.count }, (_, i) => stored.getX(i));
    if (!this.range) {
      const sorted = values.filter((value) => value > least).sort();
      const at = (share: number): number => sorted[Math.floor(share * sorted.length)] ?? 0;
      this.range = [at(clipped), at(1 - clipped)];
    }
    const [low, high] = this.range;
    const colours = new Float32Array(3 * values.length);
    values.forEach((value, i) => {
      if (attribute.label && value > least && this.labels.size < mostLabels) this.labels.add(value);
      const colour = attribute.label ? colourOfLabel(value) : colourOfShare((value - low) / (high - low || 1));
      (value > least ? colour : unknown).toArray(colours, 3 * i);
    });
    return new THREE.BufferAttribute(colours, 3);
  }

  private explain(): void {
    const { attribute, range } = this;
    let keys: [number, THREE.Color][] = [];
    if (attribute?.label) {
      keys = [...this.labels].sort((a, b) => a - b).map((label) => [label, colourOfLabel(label)]);
    } else if (attribute && range) {
      keys = ramp.map((colour, i) => [attribute.origin + THREE.MathUtils.lerp(...range, i / (ramp.length - 1)), colour]);
    }
    element("legend").replaceChildren(
      ...keys.map(([value, colour]) => {
        const item = document.createElement("li");
        item.style.borderColor = colour.getStyle();
        item.textContent = String(Math.abs(value) < 1000 ? Number(value.toPrecision(4)) : Math.round(value));
        return item;
      }),
    );
  }
}
