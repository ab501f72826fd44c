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
  // The rest is sure to be decoded only with `Details`.
  std::uint8_t return_number = 0, returns = 0, user_data = 0;
  std::uint16_t angle = 0;  ///< As stored: a signed byte up to format 5, else a signed word.
  std::uint16_t source = 0, infrared = 0;
  std::uint64_t time = 0;  ///< The bits of a double.
};

inline bool has_time(const Header& header) { return header.format != 0 && header.format != 2; }
inline bool has_infrared(const Header& header) { return header.format == 8 || header.format == 10; }

inline void parse_details(const Header& header, std::string_view bytes, Record& record) {
  const bool wide = header.format >= 6;
  const auto returns = load<std::uint8_t>(bytes, 14);
  record.return_number = returns & (wide ? 15 : 7);
  record.returns = wide ? returns >> 4 : returns >> 3 & 7;
  record.user_data = load<std::uint8_t>(bytes, 17);
  record.angle = wide ? load<std::uint16_t>(bytes, 18) : load<std::uint8_t>(bytes, 16);
  record.source = load<std::uint16_t>(bytes, wide ? 20 : 18);
  if (has_time(header)) record.time = load<std::uint64_t>(bytes, wide ? 22 : 20);
  if (has_infrared(header)) record.infrared = load<std::uint16_t>(bytes, 36);
}

/// \pre `bytes` holds a whole uncompressed record
[[nodiscard]] inline Record parse_record(const Header& header, std::string_view bytes) {
  Record record;
  record.position = load<std::array<std::uint32_t, 3>>(bytes, 0);
  if (header.colour_at != 0) record.colour = load<Rgb>(bytes, header.colour_at);
  record.intensity = load<std::uint16_t>(bytes, 12);
  record.flags = load<std::uint8_t>(bytes, 15);
  record.classification = load<std::uint8_t>(bytes, header.format >= 6 ? 16 : 15);
  if (header.details.any) parse_details(header, bytes, record);
  return record;
}

/// Adds those of one record, if any are wanted.
inline void append_extra_bytes(const Header& header, std::string_view bytes, std::string& extra) {
  if (!header.details.extra_bytes.empty()) extra.append(bytes);
}

class RecordSource {
 public:
  virtual ~RecordSource() = default;

  /// Fills the start of `records`, and adds their extra bytes to `extra` if the details name any.
  /// \return how many were filled: 0 only at the end
  virtual std::size_t read(std::span<Record> records, std::string& extra) = 0;
};

}  // namespace ashlar::las
