// The part of a point record that Ashlar uses, and the interface of all that deliver it.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>

#include "src/io/read/decode/point_decoder.hpp"
#include "src/io/read/las/las_header.hpp"

namespace ashlar::las {

using Rgb = std::array<std::uint16_t, 3>;

struct Record {
  std::array<std::uint32_t, 3> position{};  ///< In two's complement.
  Rgb colour{};
  /// The two bytes are as stored, so their meaning depends on the point format.
  std::uint8_t flags = 0;
  std::uint8_t classification = 0;
  std::uint16_t intensity = 0;
};

/// \pre `bytes` holds a whole uncompressed record
[[nodiscard]] inline Record parse_record(const Header& header, std::string_view bytes) {
  Record record;
  record.position = load<std::array<std::uint32_t, 3>>(bytes, 0);
  if (header.colour_at != 0) record.colour = load<Rgb>(bytes, header.colour_at);
  record.intensity = load<std::uint16_t>(bytes, 12);
  record.flags = load<std::uint8_t>(bytes, 15);
  record.classification = load<std::uint8_t>(bytes, header.format >= 6 ? 16 : 15);
  return record;
}

class RecordSource {
 public:
  virtual ~RecordSource() = default;

  /// Fills the start of `records`.
  /// \return how many were filled: 0 only at the end
  virtual std::size_t read(std::span<Record> records) = 0;
};

}  // namespace ashlar::las
