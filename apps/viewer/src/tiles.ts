// Streams the mesh's tiles, and keeps a coarser one in place of any that cannot be had.
import type { Tile } from "3d-tiles-renderer/core";
import { TilesRenderer } from "3d-tiles-renderer/three";
import { MeshoptDecoder } from "three/addons/libs/meshopt_decoder.module.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { request } from "./api";

/** The nearest above a tile that the renderer will stop at: it passes one that is no finer than its parent. */
function standIn(tile: Tile): Tile | null {
  let coarser = tile.parent;
  while (coarser?.parent && coarser.geometricError >= coarser.parent.geometricError) coarser = coarser.parent;
  return coarser;
}

/** @param onTrouble hears what is missing and why, in sentences */
export function streamTiles(onTrouble: (text: string) => void): TilesRenderer {
  const tiles = new TilesRenderer(new URL("tiles/tileset.json", location.href).href);
  tiles.manager.addHandler(/\.(gltf|glb)$/, new GLTFLoader(tiles.manager).setMeshoptDecoder(MeshoptDecoder));
  tiles.manager.onError = () => onTrouble("A texture could not be read, so a part of the mesh lacks its colours.");
  // The renderer's own requests would drop the reason that the server gives.
  tiles.registerPlugin({ name: "reasons", fetchData: request });

  const failed = new Set<Tile>();
  const held = new Set<Tile | null>();
  // The renderer takes a tile that failed for one that is ready, and would replace its parent by a hole.
  const measure = tiles.calculateTileViewError.bind(tiles);
  tiles.calculateTileViewError = (tile, target) => {
    measure(tile, target);
    if (failed.has(tile)) target.error = Infinity;
    else if (held.has(tile)) target.error = 0;
  };
  tiles.addEventListener("load-error", ({ tile, error, url }) => {
    if (tile) {
      failed.add(tile);
      held.add(standIn(tile));
    }
    const lacking = [...failed].filter((one) => !one.children?.length);
    const covered = lacking.map(standIn).every((coarser) => coarser && !failed.has(coarser));
    const outcome = !tile || !covered ? "The mesh, or a part of it, is missing" : "Another level of detail is shown instead";
    const what = failed.size > 1 ? `${failed.size} tiles` : tile ? "A tile" : "The list of tiles";
    onTrouble(`${what} could not be loaded. ${outcome}. ${String(url).split("/").at(-1)}: ${error.message}`);
    tiles.dispatchEvent({ type: "needs-update" });
  });
  return tiles;
}

declare module "3d-tiles-renderer/three" {
  interface TilesRenderer {
    calculateTileViewError(tile: Tile, target: { error: number }): void;
  }
}
