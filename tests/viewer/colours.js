// A ball with red and blue stripes finer than its triangles shows them, and then its attributes.
import assert from "node:assert/strict";
import { withPage } from "./browser.js";

await withPage(process.argv[2], async (page) => {
  /** The pixels down the middle of the ball. */
  const column = async () => {
    await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
    const picture = await page.screenshot({ clip: { x: 780, y: 200, width: 1, height: 320 } });
    return page.evaluate(async (bytes) => {
      const context = new OffscreenCanvas(1, 320).getContext("2d");
      context.drawImage(await createImageBitmap(new Blob([new Uint8Array(bytes)])), 0, 0);
      const { data } = context.getImageData(0, 0, 1, 320);
      return Array.from({ length: 320 }, (_, i) => [...data.slice(4 * i, 4 * i + 3)]);
    }, [...picture]);
  };
  const stripes = (pixels) => pixels.filter(([r, , b], i) => i > 0 && r > b !== pixels[i - 1][0] > pixels[i - 1][2]).length;
  await page.waitForFunction(() => Number(document.getElementById("scene").dataset.tiles) > 0);
  const textured = stripes(await column());
  assert.ok(textured >= 9, `only ${textured} stripes show`);

  await page.selectOption("#colour-by", "classification");
  assert.equal(stripes(await column()), 0);
  assert.deepEqual(await page.locator("#legend li").allTextContents(), ["6"]);
  await page.selectOption("#colour-by", "height");
  const ramp = await column();
  assert.ok(ramp[0][0] > 2 * ramp[0][2] && ramp.at(-1)[2] > ramp.at(-1)[0], `no ramp: ${ramp[0]} to ${ramp.at(-1)}`);
  await page.selectOption("#colour-by", "");
  assert.equal(stripes(await column()), textured);
});
