// The few HDF5 calls that the store needs. They take turns, since HDF5 is not reentrant.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <span>
#include <string>
#include <vector>

namespace ashlar {

struct Column {
  enum class Type { i32, u32, i64, u64, f64, text };
  const char* name;
  Type type;
  std::size_t count = 1;  ///< Values, or for text, bytes.
};

/// The packed, little-endian row of a table. No columns means plain bytes.
using RowLayout = std::span<const Column>;

/// Of the table that holds another's checksum.
inline constexpr std::array<Column, 1> checksum_layout{{{"checksum", Column::Type::u64}}};

class Hdf5File {
 public:
  /// \throws IoError
  static Hdf5File create(const std::filesystem::path& path);
  /// \throws DamagedShard if the file is missing or fails its checksum, else IoError
  static Hdf5File open(const std::filesystem::path& path);

  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;
  ~Hdf5File();

  /// Adds a contiguous dataset whose content the caller writes.
  /// \return its address in the file, a multiple of 64
  std::uint64_t reserve(const std::string& name, RowLayout layout, std::size_t bytes);
  /// Makes `name` stand for `object` of another file, named relative to this one.
  void link(const std::string& name, const std::string& file, const std::string& object);
  /// Writes the metadata; unlike the destructor, it reports failure.
  void close();
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  struct Extent {
    std::uint64_t address = 0;
    std::size_t rows = 0;
  };
  /// Where a dataset lies in the file, for a reader that takes it a piece at a time.
  [[nodiscard]] Extent locate(const std::string& name) const;

  template <class Row>
  [[nodiscard]] std::vector<Row> read(const std::string& name, RowLayout layout) const {
    std::vector<Row> rows(count_rows(name));
    read_rows(name, layout, std::as_writable_bytes(std::span(rows)));
    return rows;
  }

 private:
  Hdf5File(std::filesystem::path path, bool writing);
  [[nodiscard]] std::size_t count_rows(const std::string& name) const;
  void read_rows(const std::string& name, RowLayout layout, std::span<std::byte> rows) const;
  /// Passes on what an HDF5 call returned, or throws if that means failure.
  [[nodiscard]] std::int64_t checked(std::int64_t result) const;
  void check(std::int64_t result) const;

  std::filesystem::path path_;
  bool writing_;
  std::int64_t id_ = -1;
};

}  // namespace ashlar
