// Writes a tiled, deflated GeoTIFF, one tile at a time.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>

namespace ashlar {

struct GeoTiffLayout {
  std::uint32_t width = 0, height = 0;
  double left = 0, top = 0, cell = 1;  ///< The outer corner of the first pixel, and its size.
  bool colours = false;                ///< Red, green, blue and alpha; or else one float.
  std::string crs = {};
};

/// The file appears whole or not at all. \throws IoError from every function
class GeoTiff {
 public:
  static constexpr int tile_edge = 256;

  GeoTiff(const std::filesystem::path& path, const GeoTiffLayout& layout);
  GeoTiff(const GeoTiff&) = delete;
  GeoTiff& operator=(const GeoTiff&) = delete;
  ~GeoTiff();

  /// \param x, y of its first pixel \param pixels four bytes each, which are left changed
  void write_tile(std::uint32_t x, std::uint32_t y, std::span<std::uint32_t> pixels);
  /// \pre every tile was written
  void commit();

 private:
  struct Writer;
  std::unique_ptr<Writer> writer_;
};

}  // namespace ashlar
