// Opens a page in Debian's Chromium, and fails on any error or outside request.
import assert from "node:assert/strict";
import { chromium } from "playwright-core";

export async function withPage(url, use) {
  const browser = await chromium.launch({
    executablePath: "/usr/bin/chromium",
    args: ["--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--no-proxy-server"],
  });
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
    page.setDefaultTimeout(120000);
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || request.url().startsWith("blob:") || problems.push(request.url()));
    await page.goto(url);
    await use(page);
    assert.deepEqual(problems, []);
  } finally {
    await browser.close();
  }
}
