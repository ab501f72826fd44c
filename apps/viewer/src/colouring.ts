// Colours the tiles by the scan's own colours, or by any field that their vertices carry.
import * as THREE from "three";
import { element } from "./api";
import type { State } from "./api";
import { filledScale, labelScale, rampScale, valueAt } from "./scales";
import type { Scale } from "./scales";

export const stone = { color: 0xe4dccb, roughness: 0.9, side: THREE.DoubleSide };

const unknown = new THREE.Color(0x808080);
/** The tiles' mark for a vertex that has no value lies below this. */
const least = -1e38;
/** Measured surface lies about 0.4 voxels from the data, so this many median distances are about 2 voxels. */
const measuredMedians = 5;

type Part = THREE.Mesh<THREE.BufferGeometry, THREE.MeshStandardMaterial | THREE.MeshBasicMaterial>;

interface Own {
  material: Part["material"];
  colours?: THREE.BufferAttribute | THREE.InterleavedBufferAttribute;
  /** Of its tile in the tree. */
  depth: number;
}

/** Empty if the part lacks the field. One whose name is a word of the shaders is stored with a suffix. */
function valuesOf(part: Part, field: string): Float32Array {
  const stored = part.geometry.getAttribute(`_${field}`) ?? part.geometry.getAttribute(`_${field}_field`);
  const values = new Float32Array(stored?.count ?? 0);
  for (let i = 0; i < values.length; i += 1) values[i] = stored.getX(i);
  return values;
}

export class Colouring {
  private readonly parts = new Map<Part, Own>();
  private readonly choice = element<HTMLSelectElement>("colour-by");
  /** Those that some vertex has a value of, in the lower case that three gives them. */
  private readonly fields = new Set<string>();
  /** A field's colours are lit even on an unlit tile, or they would hide its shape. */
  private readonly smooth = new THREE.MeshStandardMaterial({ ...stone, color: 0xffffff, vertexColors: true });
  private readonly flat = new THREE.MeshStandardMaterial({ ...stone, color: 0xffffff, vertexColors: true, flatShading: true });
  private shown?: { field: string; scale: Scale };

  constructor(public state: State, private readonly redraw: () => void) {
    this.choice.onchange = () => this.choose();
  }

  add(model: THREE.Object3D, depth: number): void {
    const added: Part[] = [];
    model.traverse((part) => part instanceof THREE.Mesh && added.push(part));
    const coarsest = [...this.parts.values()].every((own) => own.depth > depth);
    for (const part of added) {
      const own = { material: part.material, colours: part.geometry.getAttribute("color"), depth };
      if (!own.colours && !own.material.map && own.material.color.getHex() === 0xffffff) own.material.color.set(stone.color);
      this.parts.set(part, own);
      this.offerFieldsOf(part);
    }
    if (coarsest) return this.choose();
    for (const part of added) this.paint(part);
    this.explain();
  }

  remove(model: THREE.Object3D): void {
    model.traverse((part) => this.parts.delete(part as Part));
  }

  clear(): void {
    this.parts.clear();
  }

  private offerFieldsOf(part: Part): void {
    for (const key of Object.keys(part.geometry.attributes).filter((name) => name.startsWith("_"))) {
      const field = this.described(key.slice(1)) ? key.slice(1) : key.slice(1).replace(/_field$/, "");
      if (this.fields.has(field) || !valuesOf(part, field).some((value) => value > least)) continue;
      this.fields.add(field);
      for (const name of field === "distance" ? [field, "filled"] : [this.described(field)?.name ?? field]) {
        if (![...this.choice.options].some(({ value }) => value === name)) this.choice.append(new Option(name, name));
      }
      element("colouring").hidden = false;
    }
  }

  private described(field: string): State["attributes"][number] | undefined {
    return this.state.attributes.find(({ name }) => name.toLowerCase() === field);
  }

  private choose(): void {
    this.shown = this.choice.value ? this.scaleFor(this.choice.value.toLowerCase()) : undefined;
    for (const part of this.parts.keys()) this.paint(part);
    this.explain();
    this.redraw();
  }

  private scaleFor(field: string): { field: string; scale: Scale } {
    if (field === "filled" && this.fields.has(field)) return { field, scale: filledScale(0.5, "") };
    if (field === "filled") {
      const beyond = this.state.filled_beyond ?? measuredMedians * valueAt(this.sample("distance"), 0.5);
      const note = `Surface counts as filled where it is more than ${Number(beyond.toPrecision(2))} from the data.`;
      return { field: "distance", scale: filledScale(beyond, note) };
    }
    const about = this.described(field);
    return { field, scale: about?.label ? labelScale() : rampScale(this.sample(field), about?.origin ?? 0) };
  }

  /** The sorted values of the coarsest tiles, which span the whole mesh wherever the camera is. */
  private sample(field: string): Float32Array {
    const top = Math.min(...[...this.parts.values()].map(({ depth }) => depth));
    const lists = [...this.parts].filter(([, { depth }]) => depth === top).map(([part]) => valuesOf(part, field));
    const all = new Float32Array(lists.reduce((count, list) => count + list.length, 0));
    lists.reduce((at, list) => (all.set(list, at), at + list.length), 0);
    return all.filter((value) => value > least).sort();
  }

  private paint(part: Part): void {
    const own = this.parts.get(part) as Own;
    // This frees the colours that are replaced. The rest goes to the graphics card again when it is drawn.
    part.geometry.dispose();
    if (!this.shown) {
      part.material = own.material;
      if (own.colours) part.geometry.setAttribute("color", own.colours);
      else part.geometry.deleteAttribute("color");
      return;
    }
    const values = valuesOf(part, this.shown.field);
    const colours = new Float32Array(3 * part.geometry.getAttribute("position").count);
    for (let i = 0; 3 * i < colours.length; i += 1) (values[i] > least ? this.shown.scale.colourOf(values[i]) : unknown).toArray(colours, 3 * i);
    part.geometry.setAttribute("color", new THREE.BufferAttribute(colours, 3));
    part.material = part.geometry.hasAttribute("normal") ? this.smooth : this.flat;
  }

  private explain(): void {
    const { keys, note } = this.shown?.scale.legend() ?? { keys: [], note: "" };
    element("legend-note").textContent = note;
    element("legend").replaceChildren(
      ...keys.map(([text, colour]) => {
        const item = document.createElement("li");
        item.style.borderColor = colour.getStyle();
        item.textContent = text;
        return item;
      }),
    );
  }
}
