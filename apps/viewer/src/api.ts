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

/** Of work in the background. The stage is empty once it is over. */
export interface Progress {
  stage: string;
  failure: string;
}

export interface Field {
  voxel: number;
  genus: number;
  components: number;
  regions: Region[];
  constraints: Constraint[];
  file: string;
  saved: boolean;
  /** Whether the server has the unsaved strokes on its disk. */
  drafted: boolean;
  can_undo: boolean;
  changed_since_refining: boolean;
  refinement: Progress;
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
  voxel?: number;
  faces: number;
  genus: number | null;
  origin: Triple;
  size: Triple;
  field: Field | null;
  attributes: Attribute[];
  /** Of lengths on the page; empty if it is the data's own. */
  unit: string;
  /** The distance from the data beyond which surface was filled in, if it is known. */
  filled_beyond: number | null;
  // Only a store has the rest, since only a store changes.
  revision?: string;
  changes?: number;
  /** Names the set of tiles. */
  tiles?: string;
  /** How the loading of another run's mesh goes. */
  following?: Progress;
}

/** Fails with the server's own reason. */
export async function request(url: string, options: RequestInit): Promise<Response> {
  const response = await fetch(url, options).catch((error: Error) => {
    throw error.name === "AbortError" ? error : new Error("ashlar view does not answer. Is it still running?");
  });
  if (!response.ok) throw new Error((await response.text()) || `The server answered ${response.status} ${response.statusText}.`);
  return response;
}

function ask(path: string, body?: unknown): Promise<Response> {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return request(`api/${path}`, body === undefined ? {} : post);
}

export async function askText(path: string): Promise<string> {
  return (await ask(path)).text();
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
