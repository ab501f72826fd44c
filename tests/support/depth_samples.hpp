// Small valid files, for tests and as seeds for the fuzzers.
#pragma once

#include <png.h>

#include <array>
#include <string>
#include <vector>

namespace ashlar::testing {

/// A full grid, turned a quarter about z and moved to (10, 20, 30). Cell (r, c) holds (c, r, 1).
inline std::string ptx_grid(int columns, int rows, const std::string& rest = " 0.5 1 2 3\n") {
  std::string text = std::to_string(columns) + "\n" + std::to_string(rows) +
                     "\n10 20 30\n0 1 0\n-1 0 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n10 20 30 1\n";
  for (int i = 0; i < columns * rows; ++i) {
    text += std::to_string(i / rows) + " " + std::to_string(i % rows) + " 1" + rest;
  }
  return text;
}

/// Pixel i, counted row by row, has the value 1000 i.
inline std::string depth_png(unsigned width, unsigned height, bool interlaced) {
  std::string bytes;
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(png);
  const auto write = [](png_structp to, png_bytep data, std::size_t count) {
    static_cast<std::string*>(png_get_io_ptr(to))->append(data, data + count);
  };
  png_set_write_fn(png, &bytes, write, [](png_structp) {});
  png_set_IHDR(png, info, width, height, 16, PNG_COLOR_TYPE_GRAY, int(interlaced), 0, 0);
  png_write_info(png, info);
  std::vector<png_byte> pixels;
  for (unsigned i = 0; i < width * height; ++i) {
    pixels.push_back(png_byte(1000 * i >> 8));
    pixels.push_back(png_byte(1000 * i));
  }
  for (int pass = png_set_interlace_handling(png); pass > 0; --pass) {
    for (unsigned row = 0; row < height; ++row) png_write_row(png, &pixels[2 * width * row]);
  }
  png_write_end(png, nullptr);
  png_destroy_write_struct(&png, &info);
  return bytes;
}

inline std::vector<std::string> ptx_samples() {
  return {ptx_grid(2, 3), ptx_grid(1, 2, " 0.5\r\n") + ptx_grid(2, 2)};
}
inline std::vector<std::string> obj_samples() {
  return {"v 0 0 0\nvn 0 0 1\nv 1 \\\n0 0 1\nv 0 1 0 1 0 0\nf 1 2 3\n"};
}
inline std::vector<std::string> stl_samples() {
  std::string binary = "solid" + std::string(129, '\0');
  binary[80] = 1;
  return {binary,
          "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\n"
          "endloop\nendfacet\nendsolid"};
}
inline std::vector<std::string> depth_samples() {
  return {depth_png(9, 7, false), depth_png(9, 7, true), depth_png(1, 2, true)};
}
inline std::vector<std::string> manifest_samples() {
  return {R"({"scans": [{"file": "a.ply", "scanner": [1, 2, 3]}]})",
          R"({"scans": [{"file": "a.png", "intrinsics": [5, 5, 1, 1], "depth_scale": 5000,
              "pose": [1, 0, 0, 7, 0, 1, 0, 8, 0, 0, 1, 9, 0, 0, 0, 1]}]})"};
}
inline std::vector<std::string> conf_samples() {
  return {"camera 0 0 0 0 0 0 1\nbmesh a.ply 1 2 3 0 0 0 1\n"};
}
inline std::vector<std::string> ply_samples() {
  const std::string vertex =
      " 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\n";
  return {"ply\nformat ascii" + vertex +
              "element range_grid 2\nproperty list uchar int vertex_indices\nend_header\n"
              "1 2 3\n0\n1 0\n",
          "ply\nformat binary_big_endian" + vertex + "end_header\n" + std::string(12, 'A')};
}
inline std::vector<std::string> off_samples() {
  return {"OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n", "CNOFF 1 0 0\n0 0 0 0 0 1 9 9 9 255\n"};
}

}  // namespace ashlar::testing
