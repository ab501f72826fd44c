// Reads the vertices and then the faces of a text OFF file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string_view>
#include <vector>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/stream/input_stream.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {

/// Whether the word begins with a keyword of the form `[ST][C][N][4][n]OFF`.
[[nodiscard]] bool is_off_keyword(std::string_view word);

/// \throws InputError from every function that reads
class OffFile {
 public:
  explicit OffFile(const std::filesystem::path& path);

  [[nodiscard]] std::uint64_t vertex_count() const { return vertex_count_; }
  [[nodiscard]] std::uint64_t face_count() const { return face_count_; }
  /// Where the rows of read_vertex() hold what.
  [[nodiscard]] const PointColumns& columns() const { return columns_; }

  /// The next vertex; a colour that it lacks is NaN.
  std::span<const double> read_vertex();
  /// The vertices of the next face, each below vertex_count(). \pre every vertex has been read
  std::span<const std::uint64_t> read_face();
  /// Checks the faces not yet read and the rest of the file. \pre every vertex has been read
  void finish();

 private:
  void read_header();
  void read_keyword();
  std::string_view next_header_field();
  void read_record(std::string_view kind, std::uint64_t index, std::uint64_t count);

  InputStream input_;
  Fields fields_;
  PointColumns columns_;
  bool homogeneous_ = false;
  bool textured_ = false;
  std::uint64_t vertex_count_ = 0;
  std::uint64_t face_count_ = 0;
  std::uint64_t vertices_read_ = 0;
  std::uint64_t faces_read_ = 0;
  std::vector<double> values_;
  std::vector<std::uint64_t> indices_;
};

}  // namespace ashlar
