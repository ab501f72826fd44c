// Opens a page from a file, and prints what it shows. It must load nothing else, and fit the width of its paper.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { withPage } from "./browser.js";

await withPage(pathToFileURL(process.argv[2]).href, async (page) => {
  await page.emulateMedia({ media: "print" });
  await page.setViewportSize({ width: 680, height: 1000 });
  const shown = await page.evaluate(() => ({
    text: document.body.innerText,
    tags: [...new Set([...document.querySelectorAll("body *")].map((element) => element.localName))],
    pictures: [...document.images].filter((image) => image.naturalWidth > 0).length,
    links: [...document.links].map((link) => link.getAttribute("href")),
    width: document.documentElement.scrollWidth,
  }));
  assert.ok(shown.width <= 680, `the page is ${shown.width} pixels wide`);
  console.log(JSON.stringify(shown));
});
