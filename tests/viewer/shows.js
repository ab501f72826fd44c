// Each page shows its mesh in the middle, in the colour that it has, and then by its fields. The mesh is a red ball
// whose hole, which faces the camera, was filled. Its time grows by 0.2 from bottom to top.
import assert from "node:assert/strict";
import { pixels, tilesShown, withBrowser } from "./browser.js";

async function showsFields(page, name) {
  const topMiddleBottom = async (field) => {
    await page.selectOption("#colour-by", field);
    const column = await pixels(page, { x: 780, y: 210, width: 1, height: 300 });
    return [column[0], column[150], column.at(-1)];
  };
  const yellow = ([red, , blue]) => red > 1.5 * blue;
  assert.deepEqual((await topMiddleBottom("filled")).map(yellow), [false, true, false], `${name}: filled`);
  const [, far] = await topMiddleBottom("distance");
  assert.ok(yellow(far), `${name}: distance`);
  const [top, , bottom] = await topMiddleBottom("gps_time");
  assert.deepEqual([top, bottom].map(yellow), [true, false], `${name}: time`);
  const keys = await page.locator("#legend li").allTextContents();
  assert.match(keys.join(), /^≤ 245370\.0\d+,245370\.\d+,245370\.\d+,245370\.\d+,≥ 245370\.1\d+$/, name);
  assert.equal(new Set(keys).size, keys.length);
  assert.match(await page.textContent("#legend-note"), /ends are clipped/);
}

await withBrowser(async (open) => {
  for (const url of process.argv.slice(2)) {
    const page = await open(url);
    await tilesShown(page);
    await page.waitForLoadState("networkidle");
    const name = await page.textContent("#name");
    assert.match(await page.textContent("#result"), name === "store" ? /^Result of/ : /^[\d,]+ triangles$/);
    const [[red, green]] = await pixels(page, { x: 780, y: 360, width: 1, height: 1 });
    assert.ok(red > 120 && (name.endsWith(".stl") || green < red / 2), `${name}: ${red} ${green}`);
    if (/\.(stl|obj)$/.test(name)) assert.ok(await page.isHidden("#colouring"), `${name} has no fields to offer`);
    else await showsFields(page, name);
    await page.close();
  }
});
