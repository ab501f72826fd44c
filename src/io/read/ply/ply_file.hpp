// Reads the records of a PLY file in order, in any of its three encodings.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "src/io/read/ply/ply_header.hpp"
#include "src/io/read/stream/input_stream.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {

/// Each call names the element and the index of the record that comes next in the file.
/// \throws InputError from every function that reads
class PlyFile {
 public:
  static constexpr std::size_t longest_index_list = 65536;

  explicit PlyFile(const std::filesystem::path& path);

  [[nodiscard]] const PlyHeader& header() const { return header_; }
  /// Whether any vertex can be reached without reading those before it.
  [[nodiscard]] bool can_seek_vertices() const;

  /// \return a value per property; that of a list means nothing
  std::span<const double> read_values(const PlyElement& element, std::uint64_t index);

  /// \return the vertices that property `list` names, each below the file's vertex count
  std::span<const std::uint64_t> read_indices(const PlyElement& element, std::uint64_t index,
                                              std::size_t list);

  /// Reads on for as long as the faces are as nearly all files have them: binary, little-endian,
  /// and nothing but three sound indices of 32 bits. \return how many those were, up to `most`
  std::uint64_t read_plain_triangles(
      const PlyElement& element, std::uint64_t most,
      const std::function<void(const std::array<std::uint32_t, 3>&)>& visit);

  /// The bytes of at least one and at most `most` whole records.
  /// \pre the file is binary, and the element has properties but no lists
  std::string_view read_block(const PlyElement& element, std::uint64_t index, std::uint64_t most);

  /// Passes the first `count` records of an element, checking that they are whole and, in a range
  /// grid, valid.
  void skip(const PlyElement& element, std::uint64_t count);

  /// Reads what follows the last record, which is where a compressed file has its checksum.
  void finish();

  /// Throws InputError for the current position.
  [[noreturn]] void fail(std::string_view cause, std::string_view remedy) const;

 private:
  struct Record {
    const PlyElement& element;
    std::uint64_t index;
    std::optional<std::size_t> kept_list;
  };

  void read_record(const Record& record);
  void read_text_record(const Record& record);
  void read_binary_record(const Record& record);
  double read_binary_value(const Record& record, PlyType type);
  [[nodiscard]] std::uint64_t list_length(const Record& record, std::size_t list,
                                          double value) const;
  void keep_index(const Record& record, double value);
  [[noreturn]] void fail_truncated(const PlyElement& element, std::uint64_t index) const;

  InputStream input_;
  PlyHeader header_;
  Fields fields_;
  std::vector<double> values_;
  std::vector<std::uint64_t> indices_;
};

}  // namespace ashlar
