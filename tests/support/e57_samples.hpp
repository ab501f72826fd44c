// Writes E57 and PCD files, for tests and as seeds for the fuzzers.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstdint>
#include <string>
#include <vector>

namespace ashlar::testing {

template <class... T>
std::string raw_bytes(T... values) {
  return (std::string(reinterpret_cast<const char*>(&values), sizeof values) + ...);
}

struct E57Field {
  std::string name;
  std::vector<double> values;
  int bits = -64;  ///< Of an integer; -32 and -64 are floats.
  std::int64_t minimum = 0;
  double scale = 1;

  [[nodiscard]] std::string xml() const {
    if (bits < 0)
      return fmt::format(R"(<{} type="Float" precision="{}"/>)", name,
                         bits == -32 ? "single" : "double");
    return fmt::format(R"(<{} type="ScaledInteger" minimum="{}" maximum="{}" scale="{}"/>)", name,
                       minimum, minimum + (std::int64_t{1} << bits) - 1, scale);
  }

  [[nodiscard]] std::string stream() const {
    std::string bytes;
    std::size_t at = 0;
    for (const double value : values) {
      if (bits < 0) bytes += bits == -32 ? raw_bytes(float(value)) : raw_bytes(value);
      for (int bit = 0; bit < bits; ++bit, ++at) {
        if (at % 8 == 0) bytes += '\0';
        bytes.back() =
            char(bytes.back() | ((std::int64_t(value / scale) - minimum) >> bit & 1) << at % 8);
      }
    }
    return bytes;
  }
};

struct E57Scan {
  std::vector<E57Field> fields;
  std::string xml = {};
};

/// Sets the checksum of every whole page.
inline void seal_e57_pages(std::string& file) {
  for (std::size_t page = 0; page + 1024 <= file.size(); page += 1024) {
    std::uint32_t crc = ~0U;
    for (std::size_t i = 0; i < 1020; ++i) {
      crc ^= std::uint8_t(file[page + i]);
      for (int bit = 0; bit < 8; ++bit) crc = crc >> 1U ^ (crc % 2 * 0x82f63b78);
    }
    file.replace(page + 1020, 4, raw_bytes(__builtin_bswap32(~crc)));
  }
}

/// Streams are cut into packets without regard to where a value ends, and empty packets lie
/// between.
inline std::string e57_bytes(const std::vector<E57Scan>& scans) {
  const auto physical = [](std::uint64_t at) { return at / 1020 * 1024 + at % 1020; };
  std::string content(48, '\0');
  std::string xml = R"(<e57Root type="Structure"><data3D type="Vector">)";
  for (const E57Scan& scan : scans) {
    xml += fmt::format(R"(<vectorChild>{}<points fileOffset="{}" recordCount="{}"><prototype>)",
                       scan.xml, physical(content.size()), scan.fields[0].values.size());
    std::vector<std::string> streams;
    for (const E57Field& field : scan.fields) {
      xml += field.xml();
      streams.push_back(field.stream());
    }
    xml += "</prototype></points></vectorChild>";
    std::string packets;
    while (
        std::ranges::any_of(streams, [](const std::string& stream) { return !stream.empty(); })) {
      std::string lengths;
      std::string body;
      for (std::string& stream : streams) {
        lengths += raw_bytes(std::uint16_t(std::min<std::size_t>(stream.size(), 101)));
        body += stream.substr(0, 101);
        stream.erase(0, 101);
      }
      body = raw_bytes(std::uint16_t(streams.size())).append(lengths).append(body);
      body.resize((body.size() + 3) / 4 * 4);
      packets += raw_bytes(std::uint16_t{1}, std::uint16_t(body.size() + 3)) + body +
                 raw_bytes(std::uint16_t{2}, std::uint16_t{3});
    }
    content += raw_bytes(1UL, 32 + packets.size(), physical(content.size() + 32), 0UL) + packets;
  }
  xml += "</data3D></e57Root>";
  const std::uint64_t pages = (content.size() + xml.size() + 1019) / 1020;
  content.replace(
      0, 48,
      "ASTM-E57" + raw_bytes(1UL, pages * 1024, physical(content.size()), xml.size(), 1024UL));
  content += xml;
  std::string file;
  for (std::uint64_t page = 0; page < pages; ++page) {
    file += content.substr(page * 1020, 1020);
    file.resize((page + 1) * 1024);
  }
  seal_e57_pages(file);
  return file;
}

/// A quarter turn about z, and a move to (10, 20, 30).
inline const std::string e57_pose =
    "<pose><rotation><w>0.7071067811865476</w><x/><y/><z>0.7071067811865476</z></rotation>"
    "<translation><x>10</x><y>20</y><z>30</z></translation></pose>";

inline std::vector<E57Scan> e57_two_scans() {
  return {{{{"cartesianX", {1, 9, -2.5}, 11, -1000, 0.5},
            {"cartesianY", {2, 9, 0}, -32},
            {"cartesianZ", {3, 3, 3}, 0, 3},
            {"cartesianInvalidState", {0, 1, 0}, 2},
            {"nor:normalX", {1, 0, 0}},
            {"nor:normalY", {0, 0, 0}},
            {"nor:normalZ", {0, 0, -1}},
            {"colorRed", {1000, 0, 0}, 12},
            {"colorGreen", {200, 0, 0}, 12},
            {"colorBlue", {0, 0, 0}, 12},
            {"isColorInvalid", {0, 0, 1}, 1}},
           e57_pose + "<colorLimits><colorRedMaximum>1000</"
                      "colorRedMaximum><colorGreenMaximum>1000</colorGreenMaximum></colorLimits>"},
          {{{"cartesianX", {}}}},
          {{{"sphericalRange", {2, 0}},
            {"sphericalAzimuth", {0, 1}},
            {"sphericalElevation", {0, 1}},
            {"rowIndex", {6, 7}, 2, 5},
            {"columnIndex", {1, 0}, 1}}}};
}

inline std::vector<std::string> e57_samples() {
  return {e57_bytes(e57_two_scans()), e57_bytes({e57_two_scans()[2]})};
}

/// A 2 by 2 grid seen from (0, 0, 9), with padding. Point i is (i, 2, 2), coloured (1, 2, 3); point
/// 1 is NaN.
inline std::vector<std::string> pcd_samples() {
  const std::string header =
      "# .PCD v0.7\nVERSION 0.7\nFIELDS x _ y z rgb\nSIZE 8 1 2 2 4\nTYPE F U I U F\nCOUNT 1 3 1 1 "
      "1\n"
      "WIDTH 2\nHEIGHT 2\nVIEWPOINT 0 0 9 1 0 0 0\nPOINTS 4\nDATA ";
  const double xs[] = {0, __builtin_nan(""), 2, 3};
  std::string text;
  std::string records;
  std::string planes = "\x1f";
  for (const double x : xs) {
    text += fmt::format("{} 0 0 0 2 2 {}\n", x, x == 0 ? "9.2557165e-41" : "66051");
    records += raw_bytes(x) + "pad" + raw_bytes(std::int16_t{2}, std::int16_t{2}, 0x010203);
    planes += raw_bytes(x);
  }
  // y and z are one value and a long copy; the colours, one value and two short copies.
  planes += std::string("\1\2\0\xe0\5\1\3\3\2\1\0\x80\3\x80\3", 15);
  return {header + "ascii\n" + text, header + "binary\n" + records,
          header + "binary_compressed\n" + raw_bytes(std::uint32_t(planes.size()), 64) + planes};
}

}  // namespace ashlar::testing
