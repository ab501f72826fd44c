// The tiles of a sphere show, refine on zoom, and let no background through.
import assert from "node:assert/strict";
import { withPage } from "./browser.js";

await withPage(process.argv[2], async (page) => {
  const loaded = new Set();
  page.on("response", (response) => response.url().endsWith(".glb") && loaded.add(response.url()));
  await page.waitForFunction(() => Number(document.getElementById("scene").dataset.tiles) > 0);
  await page.waitForLoadState("networkidle");
  const far = loaded.size;
  await page.mouse.move(780, 360);
  for (let step = 0; step < 2; step += 1) await page.mouse.wheel(0, -1080);
  while (loaded.size <= far) await page.waitForEvent("response");
  await page.waitForFunction(() => Number(document.getElementById("scene").dataset.tiles) > 1);
  const picture = await page.screenshot({ path: "zoomed.png", clip: { x: 630, y: 210, width: 300, height: 300 } });
  const darkest = await page.evaluate(async (bytes) => {
    const context = new OffscreenCanvas(300, 300).getContext("2d");
    context.drawImage(await createImageBitmap(new Blob([new Uint8Array(bytes)])), 0, 0);
    return context.getImageData(0, 0, 300, 300).data.reduce((a, b) => Math.min(a, b));
  }, [...picture]);
  assert.ok(darkest > 90, `the background shows through: ${darkest}`);
});
