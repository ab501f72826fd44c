// No stroke is lost to a second tab, an editor, a reload or Ctrl-C, and the page follows its store.
// It runs in a folder whose `store` holds a ring that `field` has meshed.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { nextFrame, tilesShown, withBrowser } from "./browser.js";

const servers = [];
const batch = (...options) => promisify(execFile)(process.env.ASHLAR, ["reconstruct", "store", "--method", "field", ...options]);
const settings = () => JSON.parse(readFileSync("store/ashlar-mesh.json", "utf8")).settings;
const filed = () => readFileSync("marks.txt", "utf8").trim().split("\n");
const state = (page) => page.evaluate(async () => (await fetch("api/state")).json());
const balls = async (page) => (await state(page)).field.constraints.length;
const says = (page, text) => page.locator("#status", { hasText: text }).waitFor();
const picture = (page) => page.locator("#section").evaluate((canvas) => canvas.toDataURL());
const refusal = /status of 400/;

async function serve() {
  const server = spawn(process.env.ASHLAR, ["view", "store", "--constraints", "marks.txt"]);
  servers.push(server);
  let said = "";
  server.stderr.on("data", (text) => (said += text));
  const url = String(await once(server.stdout, "data")).trim();
  const interrupt = async () => {
    server.kill("SIGINT");
    await once(server, "close");
    return said;
  };
  return { url, interrupt };
}

async function openTablet(page) {
  await tilesShown(page);
  await Promise.all([page.waitForResponse("**/api/section").then((response) => response.finished()), page.click("#free")]);
  await nextFrame(page);
}

/** One ball, so far across the section. */
async function dab(page, share, answer = "Updated in") {
  await page.locator("#status").evaluate((line) => line.replaceChildren());
  const { width } = await page.locator("#section").boundingBox();
  await page.click("#section", { position: { x: share * width, y: width / 2 } });
  await says(page, answer);
}

async function paintsOnlyWhatIsTaken(page) {
  const clean = await picture(page);
  await page.click("#section", { button: "right" });
  assert.ok((await picture(page)) === clean && (await balls(page)) === 1, "a right click draws");
  await page.route("**/api/stroke", (route) => route.continue({ postData: JSON.stringify([{ centre: [99, 0, 0], inside: true, radius: 0.1 }]) }));
  await dab(page, 0.5, "The stroke was not taken: a scribble lies far from the scan");
  await page.unroute("**/api/stroke");
  assert.ok((await picture(page)) === clean, "a refused stroke stays painted");
}

async function leavesRoomForTheMesh(page) {
  for (const [width, height] of [[390, 800], [690, 700], [800, 600]]) {
    await page.setViewportSize({ width, height });
    for (const [id, least] of [["#scene", 250], ["#section", 200]]) {
      const box = await page.locator(id).boundingBox();
      assert.ok(Math.min(box.width, box.height) >= least && box.x + box.width <= width && box.y + box.height <= height, `${id} at ${width}`);
    }
  }
}

async function savesAroundEdits(page) {
  const edits = ["# The crown.", "0 0 0.1 outside"];
  writeFileSync("marks.txt", `${edits.join("\n")}\n`);
  await page.click("#save");
  await says(page, "Saved.");
  assert.deepEqual([filed().slice(0, 2), filed().length, await balls(page)], [edits, 4, 3]);
  assert.ok(!existsSync("marks.txt.unsaved"));

  await dab(page, 0.5);
  const before = readFileSync("marks.txt");
  appendFileSync("marks.txt", `${(await state(page)).field.constraints.at(-1).centre.join(" ")} outside\n`);
  await page.click("#save");
  await says(page, "line 5: this line was added meanwhile");
  writeFileSync("marks.txt", before);
  await page.click("#undo");
  await says(page, "Undone.");
}

async function followsBatchRuns(page) {
  const heading = await page.textContent("#result");
  await batch("-o", "half.glb", "--voxel", "0.06", "--texture", "--bounds", "0", "-9", "-9", "9", "9", "9");
  await says(page, "This is the mesh of the store's last run.");
  assert.notEqual(await page.textContent("#result"), heading);
  assert.match(await page.textContent("#result"), /genus 1$/);

  // The stroke is sent as soon as the refinement has begun.
  await page.route("**/api/refine", async (route) => {
    const response = await route.fetch();
    await page.request.post(route.request().url().replace(/refine$/, "stroke"), { data: [{ centre: [0, 0, -0.1], inside: false, radius: 0.05 }] });
    await route.fulfill({ response });
  }, { times: 1 });
  await page.click("#refine");
  await says(page, "The new mesh lacks the changes that were made meanwhile.");
  await page.click("#refine");
  await says(page, "Refined.");
  assert.deepEqual([settings().voxel, settings().texture, settings().constraints.endsWith("marks.txt")], [0.06, true, true]);
  const tile = await page.evaluate(async () => {
    const { root } = await (await fetch("tiles/tileset.json")).json();
    return (await (await fetch(`tiles/${root.content.uri}`)).text()).includes("baseColorTexture");
  });
  assert.ok(tile, "the refined mesh has no texture");

  await page.close();
}

try {
  writeFileSync("marks.txt", "0 0 0.3 outside\n");
  await withBrowser(async (open) => {
    const first = await serve();
    const viewport = { width: 1120, height: 640 };
    const [one, two] = [await open(first.url, { expected: refusal, viewport }), await open(first.url, { viewport })];
    await Promise.all([openTablet(one), openTablet(two)]);
    await paintsOnlyWhatIsTaken(one);

    await dab(one, 0.2);
    await two.locator("#save:enabled").waitFor();
    const stale = await state(one);
    // This tab hears nothing more, so its next stroke starts from an old state.
    await two.route("**/api/revision", async (route) => route.fulfill({ body: "" }));
    await two.route("**/api/state", (route) => route.fulfill({ json: stale }));
    await dab(one, 0.3);
    await dab(two, 0.8);
    assert.equal(await balls(one), 4);
    await leavesRoomForTheMesh(two);
    await two.close();

    await one.reload();
    await one.click("#undo");
    await says(one, "Undone");
    assert.equal(await balls(one), 3);
    await one.close();

    assert.match(await first.interrupt(), /not saved; they are kept in .*marks\.txt\.unsaved/);
    assert.equal(filed().length, 1);
    const page = await open((await serve()).url, { expected: refusal, viewport });
    await openTablet(page);
    assert.equal(await balls(page), 3);
    await savesAroundEdits(page);
    await page.click("#undo");
    await says(page, "Undone; not saved yet.");
    await page.click("#save");
    await says(page, "Saved.");
    assert.deepEqual(filed(), ["# The crown.", "0 0 0.1 outside"]);
    await followsBatchRuns(page);
  });
} finally {
  for (const server of servers) server.kill();
}
