// Runs Khronos's validator on each GLB that is named.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import validator from "gltf-validator";

assert.ok(process.argv.length > 2);
for (const file of process.argv.slice(2)) {
  const { issues } = await validator.validateBytes(new Uint8Array(readFileSync(file)));
  assert.equal(issues.numErrors + issues.numWarnings, 0, `${file}: ${JSON.stringify(issues.messages.slice(0, 3))}`);
}
