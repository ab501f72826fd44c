#include "src/io/read/e57/paged_file.hpp"

#include <fmt/core.h>

#include <boost/crc.hpp>

#include "src/base/error.hpp"

namespace ashlar::e57 {
namespace {

constexpr std::size_t header_bytes = 48;
constexpr std::uint64_t most_xml_bytes = 32 << 20;

}  // namespace

PagedFile::PagedFile(const std::filesystem::path& path) : input_(path), page_(1024, '\0') {
  const std::string_view header = input_.peek(header_bytes);
  if (header.size() < header_bytes) fail(header.size(), "file ends inside the E57 header");
  if (!header.starts_with("ASTM-E57")) fail(0, "the file does not begin as E57 does");
  if (const auto major = load<std::uint32_t>(&header[8]); major > 1) {
    fail(8, fmt::format("E57 version {} is unknown", major), "export it as version 1");
  }
  length_ = load<std::uint64_t>(&header[16]);
  xml_length_ = load<std::uint64_t>(&header[32]);
  const auto page_bytes = load<std::uint64_t>(&header[40]);
  if (page_bytes < 64 || page_bytes > 65536)
    fail(40, fmt::format("a page claims {} bytes", page_bytes));
  page_.resize(page_bytes);
  xml_offset_ = logical(load<std::uint64_t>(&header[24]));
  load_page(0);
  const std::uint64_t held = input_.size().value_or(most_content_bytes(path));
  if (length_ > held) {
    throw InputError(path, ByteOffset{held},
                     fmt::format("file ends before the {} bytes that its header declares", length_),
                     "copy the file again");
  }
}

std::uint64_t PagedFile::logical(std::uint64_t physical) const {
  return physical / page_.size() * payload() + physical % page_.size();
}

void PagedFile::fail(std::uint64_t offset, std::string_view cause, std::string_view remedy) const {
  throw InputError(input_.path(),
                   ByteOffset{offset / payload() * page_.size() + offset % payload()}, cause,
                   remedy);
}

void PagedFile::load_page(std::uint64_t number) {
  const std::uint64_t start = number * page_.size();
  if (start < input_.offset()) input_ = InputStream(input_.path());
  input_.skip(start - input_.offset());
  if (input_.peek(page_.size()).copy(page_.data(), page_.size()) < page_.size()) {
    input_.fail_at_byte(fmt::format("file ends inside page {}", number + 1), "copy the file again");
  }
  boost::crc_optimal<32, 0x1edc6f41, 0xffffffff, 0xffffffff, true, true> crc;
  crc.process_bytes(page_.data(), payload());
  if (crc.checksum() != __builtin_bswap32(load<std::uint32_t>(&page_[payload()]))) {
    fail(number * payload(), fmt::format("page {} does not match its checksum", number + 1));
  }
  loaded_ = number;
}

void PagedFile::read(std::uint64_t offset, std::span<char> bytes) {
  if (offset > size() || bytes.size() > size() - offset)
    fail(std::min(offset, size()), "a section runs past the end of the file");
  while (!bytes.empty()) {
    if (loaded_ != offset / payload()) load_page(offset / payload());
    const std::size_t at = offset % payload();
    const std::size_t count = page_.copy(bytes.data(), std::min(bytes.size(), payload() - at), at);
    bytes = bytes.subspan(count);
    offset += count;
  }
}

std::string PagedFile::read_xml() {
  if (xml_length_ > std::min(size(), most_xml_bytes)) {
    fail(32,
         fmt::format("the XML section claims {} bytes, more than the file or the limit of 32 MiB",
                     xml_length_),
         "copy the file again, or export fewer scans a file");
  }
  std::string xml(xml_length_, '\0');
  read(xml_offset_, xml);
  // Only its end shows whether a compressed file is whole.
  if (!seekable()) input_.skip(~std::uint64_t{0} >> 1U);
  return xml;
}

}  // namespace ashlar::e57
