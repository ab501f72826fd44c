// The server's answers. Addresses are relative, and so carry the page's token.
export type Triple = [number, number, number];

export interface Region {
  position: Triple;
  radius: number;
  value: number;
  weakness: number;
  tablet: { normal: Triple };
}

export interface Constraint {
  centre: Triple;
  inside: boolean;
  radius: number;
}

export interface Field {
  voxel: number;
  genus: number;
  components: number;
  regions: Region[];
  constraints: Constraint[];
  file: string;
  saved: boolean;
  refinement: { stage: string; failure: string };
}

/** A field of the points, which the tiles' vertices have too. */
export interface Attribute {
  name: string;
  label: boolean;
  origin: number;
}

export interface State {
  name: string;
  mesh: string;
  /** Empty for a mesh that is in no store, and so has no points. */
  method: string;
  voxel: number;
  faces: number;
  genus: number | null;
  origin: Triple;
  size: Triple;
  field: Field | null;
  attributes: Attribute[];
}

async function ask(path: string, body?: unknown): Promise<Response> {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`api/${path}`, body === undefined ? {} : post).catch(() => {
    throw new Error("ashlar view does not answer. Is it still running?");
  });
  if (!response.ok) throw new Error((await response.text()) || response.statusText);
  return response;
}

export async function askState(path: string, body?: unknown): Promise<State> {
  return (await ask(path, body)).json();
}

export async function askFloats(path: string, body?: unknown): Promise<Float32Array> {
  return new Float32Array(await (await ask(path, body)).arrayBuffer());
}

export function element<T extends HTMLElement = HTMLInputElement>(id: string): T {
  return document.getElementById(id) as T;
}
