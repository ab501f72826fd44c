// Moves about a ball of radius 1, measures it, and takes away what the page needs to draw it.
// Its arguments are the pages of the ball's store, of its 3D Tiles, of the file that packed.js writes, and of a
// square that says of itself that it was filled, although it lies on the data.
import assert from "node:assert/strict";
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { nextFrame, pixels, tilesShown, withBrowser } from "./browser.js";

const [store, tiles, packed, marked] = process.argv.slice(2);
const apart = (a, b) => Math.hypot(...a.map((x, i) => x - b[i]));

/** What the page says of the surface at two pixels. */
async function measure(page, from, to = from) {
  await page.click("#measure");
  await page.mouse.click(...from);
  await page.mouse.click(...to);
  const lines = (await page.textContent("#measured")).split("\n").map((line) => line.split(": "));
  await page.keyboard.press("Escape");
  return Object.fromEntries(lines.map(([name, text = ""]) => [name, text.split(" ").map(Number)]));
}

async function drag(page, from, to, button = "left") {
  await page.mouse.move(...from);
  await page.mouse.down({ button });
  await page.mouse.move(...to, { steps: 2 });
  await page.mouse.up({ button });
}

async function movesAboutTheSurface(page) {
  await tilesShown(page);
  assert.ok(await page.getByText("Drag to turn").isVisible());
  const [spot, beside] = [[880, 300], [830, 340]];
  const first = await measure(page, spot, beside);
  const [a, b] = [first["Point 1"], first["Point 2"]];
  assert.ok(Math.abs(apart(a, [100, 200, 0]) - 1) < 0.02, `${a} is not on the ball`);
  assert.ok(Math.abs(first.Distance[0] - apart(a, b)) < 0.003 && Math.abs(first.Vertical[0] - Math.abs(a[2] - b[2])) < 0.003);

  await drag(page, spot, [940, 320]);
  const turned = await measure(page, spot, beside);
  assert.ok(apart(turned["Point 1"], a) < 0.01, "the view did not turn about the surface under the pointer");
  assert.ok(apart(turned["Point 2"], b) > 0.03, "the view did not turn");

  await drag(page, spot, beside, "right");
  assert.ok(apart((await measure(page, beside))["Point 1"], a) < 0.01, "the surface did not slide with the pointer");

  await page.mouse.move(...beside);
  for (let step = 0; step < 2; step += 1) await page.mouse.wheel(0, -5000);
  await nextFrame(page);
  const inside = await measure(page, beside);
  assert.ok(apart(inside["Point 1"], a) > 1, "a zoom that goes on does not pass through the wall");

  await page.click("#reset");
  assert.deepEqual(await measure(page, spot, beside), first);
  await page.mouse.move(...spot);
  for (let step = 0; step < 4; step += 1) await page.mouse.wheel(0, -1000);
  await nextFrame(page);
  const near = await measure(page, spot, beside);
  assert.ok(apart(near["Point 1"], a) < 0.01 && near.Distance[0] < first.Distance[0] / 30, `not near: ${JSON.stringify(near)}`);
}

async function keepsTheCoarserTile(open) {
  const leavesOf = (tile) => tile.children?.flatMap(leavesOf) ?? [tile];
  const tileset = JSON.parse(readFileSync("tiles/tileset.json", "utf8"));
  const leaves = leavesOf(tileset.root).map((tile) => `tiles/${tile.content.uri}`);
  // One is gone, one is damaged, and the requests for the others break off.
  const [gone, damaged] = leaves;
  const sound = readFileSync(damaged);
  renameSync(gone, "gone.glb");
  writeFileSync(damaged, sound.subarray(0, 100));
  const cut = (url) => leaves.slice(2).some((leaf) => url.pathname.endsWith(leaf));
  const page = await open(tiles, { expected: /./, before: (tab) => tab.route(cut, (route) => route.abort()) });
  const whole = async () => (await pixels(page, { x: 580, y: 200, width: 400, height: 320 })).every(([red]) => red > 90);
  await tilesShown(page);
  await page.mouse.move(780, 360);
  await page.mouse.wheel(0, -1500);
  await page.locator("#trouble", { hasText: /could not be loaded\. Another level of detail is shown instead\. \d+\.glb: \S/ }).waitFor();
  await page.waitForLoadState("networkidle");
  await page.locator("#trouble", { hasText: /\d tiles could not/ }).waitFor();
  assert.ok(await whole(), "a tile that failed has left a hole");
  const coarse = Number(await page.getAttribute("#scene", "data-tiles"));

  await page.unroute(cut);
  writeFileSync(damaged, sound);
  await page.click("#reset");
  renameSync("gone.glb", gone);
  const root = `tiles/${tileset.root.content.uri}`;
  renameSync(root, "gone.glb");
  await page.click("#retry");
  await page.locator("#trouble", { hasText: /^A tile could not.*No such file/ }).waitFor();
  await tilesShown(page, 2);

  renameSync("gone.glb", root);
  await page.click("#retry");
  await tilesShown(page);
  await page.mouse.move(780, 360);
  await page.mouse.wheel(0, -1500);
  await tilesShown(page, coarse + 1);
  assert.ok(await page.isHidden("#trouble"));

  await page.route("**/tileset.json", (route) => route.abort());
  await page.reload();
  await page.locator("#trouble", { hasText: /The list of tiles could not be loaded.*does not answer/ }).waitFor();
  await page.close();
}

async function saysThatWebGlIsMissing(open) {
  const withoutWebGl = () => {
    const { getContext } = HTMLCanvasElement.prototype;
    HTMLCanvasElement.prototype.getContext = function (kind, options) {
      return kind.startsWith("webgl") ? null : getContext.call(this, kind, options);
    };
  };
  const page = await open(store, { before: (tab) => tab.addInitScript(withoutWebGl) });
  await page.locator("#trouble", { hasText: "This browser has no WebGL 2" }).waitFor();
  await page.close();
}

async function showsAPackedFile(page) {
  await tilesShown(page);
  const middle = async () => (await pixels(page, { x: 780, y: 360, width: 1, height: 1 }))[0];
  assert.deepEqual(await middle(), [0, 255, 0]);
  assert.deepEqual(await page.locator("#colour-by option").allTextContents(), ["the scan", "wear"]);
  await page.selectOption("#colour-by", "wear");
  assert.ok((await middle()).every((channel) => channel > 70), "the field's colours do not show");
  await page.selectOption("#colour-by", "");
  assert.deepEqual(await middle(), [0, 255, 0]);
  const { Distance, Vertical } = await measure(page, [680, 360], [880, 360]);
  assert.ok(Math.abs(Distance[0] - 0.793) < 0.01 && Vertical[0] === 0, `${Distance}`);
}

async function trustsTheMarkOfFilledSurface(page) {
  await tilesShown(page);
  assert.deepEqual(await page.locator("#colour-by option").allTextContents(), ["the scan", "distance", "filled", "intensity"]);
  await page.selectOption("#colour-by", "filled");
  const [[red, , blue]] = await pixels(page, { x: 780, y: 360, width: 1, height: 1 });
  assert.ok(red > 2 * blue);
  assert.equal(await page.textContent("#legend-note"), "");
}

await withBrowser(async (open) => {
  for (const [url, check] of [[store, movesAboutTheSurface], [packed, showsAPackedFile], [marked, trustsTheMarkOfFilledSurface]]) {
    const page = await open(url);
    await check(page);
    await page.close();
  }
  await keepsTheCoarserTile(open);
  await saysThatWebGlIsMissing(open);
});
