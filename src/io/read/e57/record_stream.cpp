#include "src/io/read/e57/record_stream.hpp"

#include <fmt/core.h>

#include <bit>

namespace ashlar::e57 {
namespace {

// Writers keep the streams of a scan abreast, within a packet or two of 64 KiB.
constexpr std::size_t most_lead_bytes = 2 << 20;
constexpr char data_packet = 1;

}  // namespace

RecordStream::RecordStream(PagedFile& file, const Scan& scan, std::uint64_t first)
    : file_(file), scan_(scan), record_(first), streams_(scan.fields.size()) {
  std::array<char, 32> header{};
  file.read(scan.section, header);
  if (header[0] != 1) file.fail(scan.section, "no section of points begins where the XML says");
  end_ = scan.section + std::min(load<std::uint64_t>(&header[8]), file.size() - scan.section);
  packet_ = file.logical(load<std::uint64_t>(&header[16]));
}

void RecordStream::want(std::size_t field) {
  streams_[field].wanted = true;
  streams_[field].bit = record_ * scan_.fields[field].bits;
}

void RecordStream::read_packet() {
  if (packet_ >= end_)
    file_.fail(end_,
               fmt::format("a scan's data ends near record {} of {}", record_ + 1, scan_.records));
  std::vector<char> header(4);
  file_.read(packet_, header);
  const std::uint64_t start = packet_;
  packet_ += load<std::uint16_t>(&header[2]) + 1;
  if (header[0] < 0 || header[0] > 2 || packet_ < start + 4)
    file_.fail(start, "a packet's header is malformed");
  if (header[0] != data_packet) return;
  header.resize(2 + 2 * streams_.size());
  file_.read(start + 4, header);
  if (load<std::uint16_t>(header.data()) != streams_.size())
    file_.fail(start, "a packet has other fields than its scan");
  std::uint64_t at = start + 4 + header.size();
  for (std::size_t i = 0; i < streams_.size(); ++i) {
    const std::size_t length = load<std::uint16_t>(&header[2 + 2 * i]);
    if (at + length > packet_) file_.fail(start, "a packet is shorter than its fields");
    Stream& stream = streams_[i];
    if (stream.wanted && scan_.fields[i].bits > 0) {
      const std::size_t used = std::min<std::uint64_t>(stream.bit / 8, stream.bytes.size());
      stream.bytes.erase(stream.bytes.begin(), stream.bytes.begin() + std::ptrdiff_t(used));
      const std::size_t passed = std::min<std::uint64_t>(stream.bit / 8 - used, length);
      stream.bit -= 8 * (used + passed);
      stream.bytes.resize(stream.bytes.size() + length - passed);
      if (stream.bytes.size() > most_lead_bytes)
        file_.fail(start, "one field is stored more than 2 MiB ahead of another",
                   "export the file again");
      file_.read(at + passed, std::span(stream.bytes).last(length - passed));
    }
    at += length;
  }
}

void RecordStream::unpack(const Field& field, std::size_t count, Stream& stream) {
  constexpr std::size_t window = sizeof(__uint128_t);
  const std::size_t size = stream.bytes.size();
  stream.bytes.resize(size + window);
  stream.values.resize(count);
  const auto mask = std::uint64_t((__uint128_t{1} << field.bits) - 1);
  for (double& value : stream.values) {
    const std::uint64_t raw =
        std::uint64_t(load<__uint128_t>(&stream.bytes[stream.bit / 8]) >> (stream.bit % 8)) & mask;
    stream.bit += field.bits;
    if (field.type == Field::Type::integer) {
      value = double(std::int64_t(raw + std::uint64_t(field.minimum))) * field.scale + field.offset;
    } else {
      value = field.type == Field::Type::single ? std::bit_cast<float>(std::uint32_t(raw))
                                                : std::bit_cast<double>(raw);
    }
  }
  stream.bytes.resize(size);
}

void RecordStream::read(std::size_t count) {
  for (std::size_t i = 0; i < streams_.size(); ++i) {
    Stream& stream = streams_[i];
    if (!stream.wanted) continue;
    while (stream.bit + count * scan_.fields[i].bits > 8 * stream.bytes.size()) read_packet();
    unpack(scan_.fields[i], count, stream);
  }
  record_ += count;
}

}  // namespace ashlar::e57
