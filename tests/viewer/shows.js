// Each page shows its mesh in the middle, in the colour that it has.
import assert from "node:assert/strict";
import { withPage } from "./browser.js";

for (const url of process.argv.slice(2)) {
  await withPage(url, async (page) => {
    await page.waitForFunction(() => Number(document.getElementById("scene").dataset.tiles) > 0);
    await page.waitForLoadState("networkidle");
    const name = await page.textContent("#name");
    assert.match(await page.textContent("#result"), /^[\d,]+ triangles$/);
    const picture = await page.screenshot({ clip: { x: 779, y: 359, width: 2, height: 2 } });
    const [red, green] = await page.evaluate(async (bytes) => {
      const context = new OffscreenCanvas(2, 2).getContext("2d");
      context.drawImage(await createImageBitmap(new Blob([new Uint8Array(bytes)])), 0, 0);
      return [...context.getImageData(0, 0, 1, 1).data];
    }, [...picture]);
    assert.ok(red > 120 && (name.endsWith(".stl") || green < red / 2), `${name}: ${red} ${green}`);
  });
}
