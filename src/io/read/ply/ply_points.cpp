#include "src/io/read/ply/ply_points.hpp"

#include <algorithm>
#include <cassert>
#include <cstring>
#include <utility>
#include <vector>

#include "src/io/read/decode/field_names.hpp"
#include "src/io/read/ply/ply_file.hpp"
#include "src/io/read/ply/ply_grid.hpp"

namespace ashlar {
namespace {

void skip_to_vertices(PlyFile& file) {
  const PlyHeader& header = file.header();
  for (std::size_t i = 0; i < header.vertex_element; ++i) {
    file.skip(header.elements[i], header.elements[i].count);
  }
}

/// Binary records of one size, decoded a column at a time so that no loop switches on a type.
struct Block {
  const PlyElement& element;
  std::string_view bytes;
  std::endian order;

  template <class Out>
  void append(const ColumnTriple& columns, std::vector<Vec3<Out>>& out) const {
    const std::size_t first = out.size();
    out.resize(first + bytes.size() / element.record_bytes);
    const std::span<Vec3<Out>> added = std::span(out).subspan(first);
    if (is_packed(columns, PlyType::f32)) return copy_packed<float>(columns, added);
    if (is_packed(columns, PlyType::f64)) return copy_packed<double>(columns, added);
    copy_column(columns[0], &Vec3<Out>::x, added);
    copy_column(columns[1], &Vec3<Out>::y, added);
    copy_column(columns[2], &Vec3<Out>::z, added);
  }

  template <class Out>
  void append_values(std::size_t column, std::vector<Out>& out) const {
    with_type(element.properties[column].type, [&]<class T>(T) {
      for (std::size_t at = element.properties[column].offset; at < bytes.size();
           at += element.record_bytes)
        out.push_back(Out(load_scalar<T>(&bytes[at], order)));
    });
  }

  [[nodiscard]] bool is_packed(const ColumnTriple& columns, PlyType type) const {
    const auto has_type = [&](std::size_t i) { return element.properties[i].type == type; };
    return order == std::endian::native && columns[1] == columns[0] + 1 &&
           columns[2] == columns[0] + 2 && std::ranges::all_of(columns, has_type);
  }

  template <class T, class Out>
  void copy_packed(const ColumnTriple& columns, std::span<Vec3<Out>> out) const {
    const char* const first = bytes.data() + element.properties[columns[0]].offset;
    for (std::size_t i = 0; i < out.size(); ++i) {
      Vec3<T> value;
      std::memcpy(&value, first + i * element.record_bytes, sizeof value);
      out[i] = value.template as<Out>();
    }
  }

  template <class Out>
  void copy_column(std::size_t column, Out Vec3<Out>::*member, std::span<Vec3<Out>> out) const {
    const char* const first = bytes.data() + element.properties[column].offset;
    with_type(element.properties[column].type, [&]<class T>(T) {
      for (std::size_t i = 0; i < out.size(); ++i) {
        out[i].*member = Out(load_scalar<T>(first + i * element.record_bytes, order));
      }
    });
  }
};

class PlyPoints final : public PointDecoder {
 public:
  PlyPoints(const std::filesystem::path& path, Slice slice, bool cursory)
      : path_(path),
        file_(path),
        vertices_(file_.header().vertices()),
        columns_(file_.header().columns),
        next_(slice.begin(vertices_.count)),
        end_(slice.end(vertices_.count)),
        must_finish_(slice.is_last()),
        cursory_(cursory),
        grid_seen_(cursory) {
    assert(slice.count == 1 || file_.can_seek_vertices());
    if (columns_.colour) {
      if (!is_real(vertices_.properties[(*columns_.colour)[0]].type))
        columns_.least_range = ColourRange::bits_8;
      // No channel is negative: an exporter that declares `char` means a byte.
      for (const std::size_t column : *columns_.colour) {
        PlyType& type = vertices_.properties[column].type;
        if (type == PlyType::i8) type = PlyType::u8;
      }
    }
    skip_to_vertices(file_);
    file_.skip(vertices_, next_);
  }

  void decode(PointBatch& batch, std::size_t most) override {
    look_at_grid();
    const std::uint64_t stop = next_ + std::min<std::uint64_t>(most, end_ - next_);
    for (std::uint64_t i = next_; grid_ && i < stop; ++i) batch.cells.push_back(grid_->cell_of(i));
    if (cursory_ && file_.header().grid_element) batch.cells.resize(stop - next_);
    if (file_.header().byte_order && !vertices_.has_lists) {
      while (next_ < stop) decode_block(batch, stop - next_);
    } else {
      while (next_ < stop) columns_.append(file_.read_values(vertices_, next_++), batch);
    }
    if (next_ == end_ && must_finish_) finish();
  }

  [[nodiscard]] PointFields fields() const override {
    PointFields fields(vertices_.properties.size());
    for (std::size_t i = 0; i < fields.size(); ++i) {
      const PlyProperty& property = vertices_.properties[i];
      if (!columns_.is_taken(i) && !property.length_type)
        fields[i] = describe_field(property.spelling, storage_of(property.type));
    }
    return fields;
  }
  void carry(const CarriedFields& fields) override { columns_.carried = fields; }

  [[nodiscard]] std::optional<Vec3d> sight() const override {
    return file_.header().cyberware_grid ? std::optional(Vec3d{0, 0, 1}) : std::nullopt;
  }

  [[nodiscard]] std::vector<RangeMap> range_maps() const override {
    look_at_grid();
    if (!grid_) return {};
    return {{1, Sensor::sweep, file_.header().grid_rows, file_.header().grid_columns, {}, {}}};
  }

  [[nodiscard]] std::string remark() const override {
    look_at_grid();
    if (grid_ || !file_.header().grid_element) return {};
    return "range_grid left out, since it does not name the vertices in increasing order";
  }

 private:
  /// That reads the whole file, so it is put off: many who open one want only its header.
  void look_at_grid() const {
    if (std::exchange(grid_seen_, true) || !file_.header().grid_element) return;
    if (PlyGrid(path_).indices_increase()) grid_.emplace(path_);
  }

  void decode_block(PointBatch& batch, std::uint64_t most) {
    const Block block{vertices_, file_.read_block(vertices_, next_, most),
                      *file_.header().byte_order};
    next_ += block.bytes.size() / vertices_.record_bytes;
    block.append(columns_.position, batch.positions);
    if (columns_.normal) block.append(*columns_.normal, batch.normals);
    for (std::size_t i = 0; i < columns_.carried.size(); ++i) {
      if (const auto column = columns_.carried[i]) block.append_values(*column, batch.fields[i]);
    }
    if (columns_.intensity) block.append_values(*columns_.intensity, batch.intensities);
    if (!columns_.colour) return;
    channels_.clear();
    block.append(*columns_.colour, channels_);
    for (const Vec3d& channels : channels_) {
      batch.colours.push_back(unsettled_colour(channels, columns_.least_range));
    }
  }

  void finish() {
    must_finish_ = false;
    const PlyHeader& header = file_.header();
    for (std::size_t i = header.vertex_element + 1; i < header.elements.size(); ++i) {
      file_.skip(header.elements[i], header.elements[i].count);
    }
    file_.finish();
  }

  std::filesystem::path path_;
  PlyFile file_;
  PlyElement vertices_;
  PointColumns columns_;
  std::uint64_t next_;
  std::uint64_t end_;
  bool must_finish_, cursory_;
  mutable bool grid_seen_;
  mutable std::optional<PlyGrid> grid_;
  std::vector<Vec3d> channels_;
};

}  // namespace

std::size_t count_ply_slices(const std::filesystem::path& path) {
  const PlyFile file(path);
  if (!file.can_seek_vertices()) return 1;
  return slices_for(file.header().vertices().count);
}

std::uint64_t estimate_ply_points(const std::filesystem::path& path) {
  const PlyFile file(path);
  const PlyElement& vertices = file.header().vertices();
  // In text, a value takes at least a digit and a blank.
  const std::size_t least_bytes =
      file.header().byte_order ? vertices.record_bytes : 2 * vertices.properties.size();
  return std::min(vertices.count, most_content_bytes(path) / least_bytes);
}

std::string read_ply_crs(const std::filesystem::path& path) { return PlyFile(path).header().crs; }

std::unique_ptr<PointDecoder> open_ply_points(const std::filesystem::path& path, Slice slice,
                                              bool cursory) {
  return std::make_unique<PlyPoints>(path, slice, cursory);
}

}  // namespace ashlar
