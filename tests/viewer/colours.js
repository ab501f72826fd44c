// A ball with red and blue stripes finer than its triangles shows them, and then its attributes.
import assert from "node:assert/strict";
import { pixels, tilesShown, withBrowser } from "./browser.js";

await withBrowser(async (open) => {
  const page = await open(process.argv[2], { expected: /Couldn't load texture/ });
  /** The pixels down the middle of the ball. */
  const column = () => pixels(page, { x: 780, y: 200, width: 1, height: 320 });
  const stripes = (line) => line.filter(([r, , b], i) => i > 0 && r > b !== line[i - 1][0] > line[i - 1][2]).length;
  await tilesShown(page);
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

  await page.route("**/*.glb", async (route) => {
    const body = await (await route.fetch()).body();
    const jpeg = body.indexOf("JFIF");
    await route.fulfill({ body: body.fill(0, jpeg - 6, jpeg + 600) });
  });
  await page.reload();
  await page.locator("#trouble", { hasText: "A texture could not be read" }).waitFor();
});
