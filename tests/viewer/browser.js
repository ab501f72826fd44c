// Opens pages in Debian's Chromium, and fails on any error or outside request.
import assert from "node:assert/strict";
import { chromium } from "playwright-core";

/** `use` is given a function that opens a tab. Its `expected` matches errors that the test brings about. */
export async function withBrowser(use) {
  const browser = await chromium.launch({
    executablePath: "/usr/bin/chromium",
    args: ["--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server"],
  });
  const problems = [];
  try {
    await use(async (url, { expected, before, viewport = { width: 1280, height: 720 } } = {}) => {
      const page = await browser.newPage({ viewport });
      page.setDefaultTimeout(120000);
      page.on("pageerror", (error) => problems.push(error.message));
      page.on("console", (message) => message.type() === "error" && !expected?.test(message.text()) && problems.push(message.text()));
      page.on("request", (request) => request.url().startsWith(url) || request.url().startsWith("blob:") || problems.push(request.url()));
      await before?.(page);
      await page.goto(url);
      return page;
    });
    assert.deepEqual(problems, []);
  } finally {
    await browser.close();
  }
}

export function withPage(url, use) {
  return withBrowser(async (open) => use(await open(url)));
}

export function tilesShown(page, least = 1) {
  return page.waitForFunction((count) => Number(document.getElementById("scene").dataset.tiles) >= count, least);
}

export function nextFrame(page) {
  return page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
}

/** The red, green and blue of each pixel of a part of the window, row by row. */
export async function pixels(page, clip) {
  await nextFrame(page);
  const picture = await page.screenshot({ clip });
  const bytes = await page.evaluate(async (png) => {
    const image = await createImageBitmap(new Blob([Uint8Array.from(atob(png), (c) => c.charCodeAt(0))]));
    const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
    context.drawImage(image, 0, 0);
    return context.getImageData(0, 0, image.width, image.height).data.join();
  }, picture.toString("base64"));
  const values = bytes.split(",").map(Number);
  return Array.from({ length: values.length / 4 }, (_, i) => values.slice(4 * i, 4 * i + 3));
}
