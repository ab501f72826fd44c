// Unpacks the records of one E57 scan from its packets.
#pragma once

#include <span>
#include <vector>

#include "src/io/read/e57/e57_scans.hpp"

namespace ashlar::e57 {

class RecordStream {
 public:
  /// \param first the record to start at
  RecordStream(PagedFile& file, const Scan& scan, std::uint64_t first);

  /// Has `values` give this field. \pre nothing was read yet
  void want(std::size_t field);
  /// Unpacks the next records. \pre the scan has that many more
  void read(std::size_t count);
  [[nodiscard]] std::span<const double> values(std::size_t field) const {
    return streams_[field].values;
  }

 private:
  struct Stream {
    bool wanted = false;
    std::vector<char> bytes;
    std::uint64_t bit = 0;  ///< Of the next value; beyond `bytes` while records are passed over.
    std::vector<double> values;
  };

  void read_packet();
  static void unpack(const Field& field, std::size_t count, Stream& stream);

  PagedFile& file_;
  const Scan& scan_;
  std::uint64_t record_;
  std::uint64_t packet_ = 0;
  std::uint64_t end_ = 0;
  std::vector<Stream> streams_;
};

}  // namespace ashlar::e57
