// Writes a GLB whose positions are quantised and compressed, and whose material is unlit. It has neither normals
// nor distances. It holds a level, green square of side 2, far from the origin, with a field that grows along x.
import { writeFileSync } from "node:fs";
import { MeshoptEncoder } from "meshoptimizer";

await MeshoptEncoder.ready;
const most = 65535;
const arrays = [
  [Uint16Array.of(0, 0, 0, 0, most, 0, 0, 0, most, 0, most, 0, 0, 0, most, 0), 8, "ATTRIBUTES"],
  [Float32Array.of(0, 1, 1, 0), 4, "ATTRIBUTES"],
  [Uint16Array.of(0, 2, 1, 0, 3, 2), 2, "TRIANGLES"],
];
const padded = (bytes, filler) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3, filler)]);
let packed = Buffer.alloc(0);
let plainBytes = 0;
const bufferViews = arrays.map(([array, byteStride, mode]) => {
  const count = array.byteLength / byteStride;
  const bytes = MeshoptEncoder.encodeGltfBuffer(new Uint8Array(array.buffer), count, byteStride, mode);
  const compression = { buffer: 0, byteOffset: packed.length, byteLength: bytes.length, byteStride, count, mode };
  const view = { buffer: 1, byteOffset: plainBytes, byteLength: array.byteLength, extensions: { EXT_meshopt_compression: compression } };
  packed = padded(Buffer.concat([packed, bytes]), 0);
  plainBytes += array.byteLength;
  return mode === "ATTRIBUTES" ? { ...view, byteStride } : view;
});
const extensions = ["KHR_mesh_quantization", "EXT_meshopt_compression", "KHR_materials_unlit"];
const json = {
  asset: { version: "2.0" },
  extensionsUsed: extensions,
  extensionsRequired: extensions,
  scene: 0,
  scenes: [{ nodes: [0] }],
  nodes: [{ translation: [5e5, 100, -6e6], children: [1] }, { mesh: 0, scale: [2, 2, 2] }],
  meshes: [{ primitives: [{ attributes: { POSITION: 0, _WEAR: 1 }, indices: 2, material: 0 }] }],
  materials: [{ pbrMetallicRoughness: { baseColorFactor: [0, 1, 0, 1] }, extensions: { KHR_materials_unlit: {} } }],
  accessors: [
    { bufferView: 0, componentType: 5123, normalized: true, count: 4, type: "VEC3", min: [0, 0, 0], max: [most, 0, most] },
    { bufferView: 1, componentType: 5126, count: 4, type: "SCALAR" },
    { bufferView: 2, componentType: 5123, count: 6, type: "SCALAR" },
  ],
  bufferViews,
  buffers: [{ byteLength: packed.length }, { byteLength: plainBytes, extensions: { EXT_meshopt_compression: { fallback: true } } }],
};
const words = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer);
const text = padded(Buffer.from(JSON.stringify(json)), " ");
const head = [Buffer.from("glTF"), words(2, 28 + text.length + packed.length, text.length), Buffer.from("JSON")];
writeFileSync(process.argv[2], Buffer.concat([...head, text, words(packed.length), Buffer.from("BIN\0"), packed]));
