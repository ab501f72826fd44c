// Changes the genus of a ring with a gap, as a person would. Prints the genus that was saved.
import assert from "node:assert/strict";
import { withPage } from "./browser.js";

await withPage(process.argv[2], async (page) => {
  const genusIs = (genus) => page.locator("#genus", { hasText: new RegExp(`^${genus}$`) }).waitFor();
  await page.locator("#regions button").first().click();
  const before = Number(await page.textContent("#genus"));
  await page.check(before === 0 ? "#inside" : "#outside");
  await page.screenshot({ path: "picked.png" });
  const box = await page.locator("#section").boundingBox();
  const scribble = async () => {
    await page.mouse.move(box.x + 200, box.y + 200);
    await page.mouse.down();
    for (let turn = 0; turn < 19; turn += 1) {
      await page.mouse.move(box.x + 200 + 5 * turn * Math.cos(turn), box.y + 200 + 5 * turn * Math.sin(turn));
    }
    await page.mouse.up();
    await genusIs(1 - before);
  };
  await scribble();
  await page.click("#undo");
  await genusIs(before);
  await scribble();
  await page.click("#turn");
  await page.click("#save");
  await page.getByText("Saved.").waitFor();
  await page.screenshot({ path: "saved.png" });
  await page.click("#refine");
  await page.getByText("Refined.").waitFor();
  assert.match(await page.textContent("#result"), new RegExp(`genus ${1 - before}`));
  console.log(1 - before);
});
