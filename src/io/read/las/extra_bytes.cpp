#include "src/io/read/las/extra_bytes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "src/io/read/decode/scalar.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar::las {
namespace {

constexpr std::size_t descriptor_bytes = 192;
/// In the order of their numbers, from 1. The next ten are pairs of these, and the last triples.
constexpr std::array extra_types{PlyType::u8,  PlyType::i8,  PlyType::u16, PlyType::i16,
                                 PlyType::u32, PlyType::i32, PlyType::u64, PlyType::i64,
                                 PlyType::f32, PlyType::f64};

struct Descriptor {
  std::string_view bytes;

  [[nodiscard]] std::size_t number() const { return load<std::uint8_t>(bytes, 2); }
  [[nodiscard]] unsigned options() const { return load<std::uint8_t>(bytes, 3); }
  [[nodiscard]] std::string_view name() const {
    const std::string_view padded = bytes.substr(4, 32);
    return padded.substr(0, padded.find('\0'));
  }
  [[nodiscard]] bool is_known() const { return number() <= 3 * extra_types.size(); }
  /// 0 for undocumented bytes.
  [[nodiscard]] std::size_t elements() const {
    return (number() + extra_types.size() - 1) / extra_types.size();
  }
  /// \pre elements() > 0
  [[nodiscard]] PlyType type() const { return extra_types[(number() - 1) % extra_types.size()]; }
  /// Undocumented bytes give just their count. \pre is_known()
  [[nodiscard]] std::size_t size() const {
    return number() == 0 ? options() : elements() * size_of(type());
  }
  [[nodiscard]] bool repeats(const Descriptor& other) const {
    return name() == other.name() && number() == other.number() && size() == other.size();
  }
};
using Descriptors = std::vector<Descriptor>;

Descriptors split_record(std::string_view record) {
  Descriptors descriptors;
  for (; record.size() >= descriptor_bytes; record.remove_prefix(descriptor_bytes))
    descriptors.push_back({record.substr(0, descriptor_bytes)});
  return descriptors;
}

bool fill_exactly(const Descriptors& descriptors, std::size_t room) {
  std::size_t size = 0;
  for (const Descriptor& descriptor : descriptors) size += descriptor.size();
  return size == room && std::ranges::all_of(descriptors, &Descriptor::is_known);
}

/// A later record may go on from the earlier ones, replace them, or repeat some of their fields.
/// Only the number of bytes that each reading would describe can tell which.
Descriptors join_records(const std::vector<std::string>& records, std::size_t room) {
  Descriptors all, unrepeated;
  for (const std::string& record : records) {
    std::ptrdiff_t next = 0;
    const std::ptrdiff_t earlier = std::ssize(unrepeated);
    for (const Descriptor& descriptor : split_record(record)) {
      all.push_back(descriptor);
      const auto end = unrepeated.begin() + earlier;
      const auto same = std::find_if(unrepeated.begin() + next, end, [&](const Descriptor& other) {
        return descriptor.repeats(other);
      });
      if (same == end) {
        unrepeated.push_back(descriptor);
      } else {
        *same = descriptor;
        next = same - unrepeated.begin() + 1;
      }
    }
  }
  if (records.empty() || fill_exactly(all, room)) return all;
  const Descriptors last = split_record(records.back());
  return fill_exactly(last, room) ? last : unrepeated;
}

/// As a point would hold it. A descriptor has it in 64 bits.
double no_data_value(const Descriptor& descriptor, std::size_t element) {
  if ((descriptor.options() & 1U) == 0) return no_value;
  const std::size_t at = 40 + 8 * element;
  return with_type(descriptor.type(), [&]<class T>(T) {
    if constexpr (std::is_floating_point_v<T>) {
      return double(T(load<double>(descriptor.bytes, at)));
    } else {
      using Wide = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;
      return double(load<Wide>(descriptor.bytes, at));
    }
  });
}

LasField extra_field(const Descriptor& descriptor, std::size_t element, std::size_t at) {
  const PlyType type = descriptor.type();
  const auto given = [&](unsigned option, std::size_t first, double otherwise) {
    return (descriptor.options() & option) != 0
               ? load<double>(descriptor.bytes, first + 8 * element)
               : otherwise;
  };
  const double scale = given(8, 112, 1), offset = given(16, 136, 0);
  const double missing = no_data_value(descriptor, element);
  const auto value = [=](const Record&, const char* extra) {
    const double stored = with_type(
        type, [&]<class T>(T) { return double(load_scalar<T>(extra + at, std::endian::little)); });
    return stored == missing ? no_value : stored * scale + offset;
  };
  const FieldStorage storage =
      scale == 1 && offset == std::floor(offset) ? storage_of(type) : FieldStorage::fractions;
  std::string name(descriptor.name());
  if (describe_field(name, storage).name.empty()) name = "extra";
  if (descriptor.elements() > 1) name += fmt::format("_{}", element);
  return {describe_field(name, storage), value, at, at + size_of(type)};
}

}  // namespace

ExtraFields list_extra_fields(const Header& header) {
  const std::size_t room = header.record_bytes - header.extra_at;
  ExtraFields result;
  // Writers that strip the bytes often leave their record.
  if (room == 0) return result;
  if (header.extra_records.cut)
    result.note = "some extra bytes are passed over, since their descriptions are too long";
  std::size_t at = 0;
  for (const Descriptor& descriptor : join_records(header.extra_records.bodies, room)) {
    const auto stop = [&](std::string_view cause) {
      result.note = fmt::format("the extra bytes from {} on are passed over, since {}",
                                excerpt(descriptor.name()), cause);
      return result;
    };
    if (!descriptor.is_known())
      return stop(fmt::format("its type {} is unknown", descriptor.number()));
    for (std::size_t i = 0; i < descriptor.elements(); ++i) {
      const std::size_t size = size_of(descriptor.type());
      if (at + (i + 1) * size > room)
        return stop(fmt::format("the points have only {} such bytes", room));
      result.fields.push_back(extra_field(descriptor, i, at + i * size));
    }
    at += descriptor.size();
  }
  return result;
}

}  // namespace ashlar::las
