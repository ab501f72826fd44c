#include "src/io/read/simple/obj_points.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

class ObjVertices {
 public:
  explicit ObjVertices(const std::filesystem::path& path) : input_(path, Content::text) {
    if (input_.peek(4096).substr(0, 4096).find('\0') != std::string_view::npos) {
      input_.fail_at_byte("the file is not Wavefront OBJ text", "export the mesh again");
    }
  }

  /// Position, then a weight or a colour; empty at the end of the file.
  std::span<const double> next() {
    for (std::string_view line; input_.read_line(line);) {
      line = trim(line);
      if (line != "v" && !line.starts_with("v ") && !line.starts_with("v\t")) continue;
      std::size_t count = 0;
      for (line.remove_prefix(1);;) {
        const bool continued = line.ends_with('\\');
        split_at_blanks(line.substr(0, line.size() - continued), fields_);
        for (const std::string_view field : fields_) {
          const double value = require_number(input_, field);
          if (count < values_.size()) values_[count++] = value;
        }
        if (!continued || !input_.read_line(line)) break;
      }
      if (count < 3) {
        input_.fail_at_line(fmt::format("a vertex has {} of its 3 coordinates", count),
                            "copy the file again, or correct the line");
      }
      return std::span(values_).first(count);
    }
    return {};
  }

  [[nodiscard]] std::uint64_t offset() const { return input_.offset(); }

 private:
  InputStream input_;
  Fields fields_;
  std::array<double, 6> values_{};
};

struct Head {
  std::uint64_t points = 0;
  std::uint64_t bytes = 0;
};

Head read_head(const std::filesystem::path& path) {
  ObjVertices vertices(path);
  Head head;
  for (; head.points < head_points; ++head.points) {
    if (vertices.next().empty()) break;
  }
  head.bytes = vertices.offset();
  return head;
}

class ObjPoints final : public PointDecoder {
 public:
  explicit ObjPoints(const std::filesystem::path& path) : vertices_(path) {}

  void decode(PointBatch& batch, std::size_t most) override {
    while (batch.size() < most) {
      const std::span<const double> row = vertices_.next();
      if (row.empty()) break;
      if (row.size() == 6) {
        batch.colours.resize(batch.size());
        batch.colours.push_back(unsettled_colour({row[3], row[4], row[5]}, ColourRange::unit));
      }
      batch.positions.push_back({row[0], row[1], row[2]});
    }
    if (!batch.colours.empty()) batch.colours.resize(batch.size());
  }

 private:
  ObjVertices vertices_;
};

std::size_t count_obj_slices(const ScanSource& source) {
  const ObjVertices checked(source.path);
  return 1;
}

/// Errs on the high side, since faces take up part of the file.
std::uint64_t estimate_obj_points(const ScanSource& source) {
  const Head head = read_head(source.path);
  if (head.points < head_points) return head.points;
  const std::uint64_t bytes = std::max(estimate_content_bytes(source.path), head.bytes);
  return std::uint64_t(double(head.points) / double(head.bytes) * double(bytes));
}

std::unique_ptr<PointDecoder> open_obj(const ScanSource& source, Slice) {
  return std::make_unique<ObjPoints>(source.path);
}

}  // namespace

const ScanFormat obj_format{count_obj_slices, estimate_obj_points, open_obj};

}  // namespace ashlar
