// Shows a folder of 3D Tiles in CesiumJS, with its defaults, and prints how many stripes can be seen
// across a floor from 12 m above its middle.
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join, normalize } from "node:path";
import { fileURLToPath } from "node:url";
import { withPage } from "./browser.js";

const library = fileURLToPath(new URL("../../node_modules/cesium/Build/Cesium", import.meta.url));
const types = { ".js": "text/javascript", ".json": "application/json", ".wasm": "application/wasm" };
const index = `<!doctype html><link rel="icon" href="data:,"><script src="/cesium/Cesium.js"></script>
  <style>canvas { width: 800px; height: 450px }</style><div id="view"></div>`;

const server = createServer(async (request, response) => {
  const [, first, ...rest] = normalize(new URL(request.url, "http://localhost").pathname).split("/");
  if (first === "") return response.setHeader("Content-Type", "text/html").end(index);
  const file = join(first === "cesium" ? library : process.argv[2], ...rest);
  const bytes = await readFile(file).catch(() => null);
  response.writeHead(bytes ? 200 : 404, { "Content-Type": types[extname(file)] ?? "application/octet-stream" });
  response.end(bytes);
});
await new Promise((done) => server.listen(0, "127.0.0.1", done));

try {
  await withPage(`http://127.0.0.1:${server.address().port}/`, async (page) => {
    const row = await page.evaluate(async () => {
      const { Cesium } = globalThis;
      // The globe and the sky would ask the internet for their pictures.
      const widget = new Cesium.CesiumWidget("view", {
        globe: false, skyBox: false, skyAtmosphere: false, useDefaultRenderLoop: false,
        contextOptions: { webgl: { preserveDrawingBuffer: true } },
      });
      const { scene } = widget;
      scene.rethrowRenderErrors = true;
      scene.light = new Cesium.DirectionalLight({ direction: Cesium.Cartesian3.UNIT_X });
      const tiles = scene.primitives.add(await Cesium.Cesium3DTileset.fromUrl("/tiles/tileset.json"));
      const failures = [];
      tiles.tileFailed.addEventListener(({ message }) => failures.push(message));
      widget.resize();
      scene.camera.lookAt(tiles.boundingSphere.center, new Cesium.HeadingPitchRange(0, -Math.PI / 2, 12));
      scene.light.direction = scene.camera.directionWC;
      for (let settled = 0; settled < 2 && failures.length === 0; settled = tiles.tilesLoaded ? settled + 1 : 0) {
        widget.render();
        await new Promise((done) => setTimeout(done, 30));
      }
      if (failures.length > 0) throw new Error(failures[0]);
      const context = new OffscreenCanvas(800, 1).getContext("2d");
      context.drawImage(scene.canvas, 0, 225, 800, 1, 0, 0, 800, 1);
      return [...context.getImageData(0, 0, 800, 1).data];
    });
    // A stripe counts only if it is plainly red, or plainly blue.
    const sides = Array.from({ length: 800 }, (_, i) => row[4 * i] - row[4 * i + 2]).filter((red) => Math.abs(red) > 60);
    console.log(sides.filter((red, i) => i > 0 && red > 0 !== sides[i - 1] > 0).length);
  });
} finally {
  server.close();
}
