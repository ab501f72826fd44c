#include "src/io/read/depth/depth_points.hpp"

#include <fmt/core.h>
#include <png.h>

#include <algorithm>
#include <csetjmp>
#include <cstring>
#include <exception>

#include "src/base/error.hpp"
#include "src/io/read/stream/input_stream.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

constexpr std::uint32_t largest_side = 65536;

/// The rows of a 16-bit grey PNG, in the order stored.
class PngRows {
 public:
  explicit PngRows(const std::filesystem::path& path) : input_(path) {
    state_.png = png_create_read_struct(PNG_LIBPNG_VER_STRING, this, on_error,
                                        [](png_structp, png_const_charp) {});
    state_.info = png_create_info_struct(state_.png);
    if (state_.info == nullptr) throw std::bad_alloc();
    guarded([&] {
      png_set_read_fn(state_.png, this, on_read);
      png_set_user_limits(state_.png, largest_side, largest_side);
      // Notes and profiles could take any amount of memory, and say nothing about depth.
      png_set_keep_unknown_chunks(state_.png, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
      png_read_info(state_.png, state_.info);
    });
    if (png_get_bit_depth(state_.png, state_.info) != 16 ||
        png_get_color_type(state_.png, state_.info) != PNG_COLOR_TYPE_GRAY) {
      throw InputError(path, "the image is not 16-bit grey", "name the depth image instead");
    }
    row_.resize(2 * std::size_t{width()});
  }

  [[nodiscard]] std::uint32_t width() const { return png_get_image_width(state_.png, state_.info); }
  [[nodiscard]] std::uint32_t height() const {
    return png_get_image_height(state_.png, state_.info);
  }
  [[nodiscard]] bool interlaced() const {
    return png_get_interlace_type(state_.png, state_.info) != PNG_INTERLACE_NONE;
  }
  [[nodiscard]] unsigned value(std::size_t i) const { return row_[2 * i] * 256U + row_[2 * i + 1]; }

  void read_row() {
    guarded([&] { png_read_row(state_.png, row_.data(), nullptr); });
  }
  void finish() {
    guarded([&] { png_read_end(state_.png, nullptr); });
  }

 private:
  struct State {
    png_structp png = nullptr;
    png_infop info = nullptr;
    ~State() { png_destroy_read_struct(&png, &info, nullptr); }
  };

  /// libpng fails by longjmp, so no frame in between may own anything.
  template <class Call>
  void guarded(const Call& call) {
    if (setjmp(png_jmpbuf(state_.png)) == 0) return call();
    if (failure_) std::rethrow_exception(failure_);
    input_.fail_at_byte(fmt::format("the PNG image cannot be read: {}", cause_),
                        "copy or export the file again");
  }

  static void on_error(png_structp png, png_const_charp cause) {
    static_cast<PngRows*>(png_get_error_ptr(png))->cause_ = cause;
    png_longjmp(png, 1);
  }

  static void on_read(png_structp png, png_bytep out, std::size_t count) {
    if (!static_cast<PngRows*>(png_get_io_ptr(png))->fill(out, count)) {
      png_error(png, "the file ends early");
    }
  }

  bool fill(png_bytep out, std::size_t count) try {
    while (count > 0) {
      const std::string_view bytes = input_.peek(1).substr(0, count);
      if (bytes.empty()) return false;
      std::memcpy(out, bytes.data(), bytes.size());
      input_.consume(bytes.size());
      out += bytes.size();
      count -= bytes.size();
    }
    return true;
  } catch (...) {
    failure_ = std::current_exception();
    return false;
  }

  InputStream input_;
  State state_;
  std::vector<png_byte> row_;
  std::string cause_;
  std::exception_ptr failure_;
};

/// The pixels that one pass of a PNG holds.
struct Pass {
  std::uint32_t row, column, row_step, column_step;
};
constexpr std::array<Pass, 1> progressive{{{0, 0, 1, 1}}};
constexpr std::array<Pass, 7> adam7{{{0, 0, 8, 8},
                                     {0, 4, 8, 8},
                                     {4, 0, 8, 4},
                                     {0, 2, 4, 4},
                                     {2, 0, 4, 2},
                                     {0, 1, 2, 2},
                                     {1, 0, 2, 1}}};

class DepthPoints final : public PointDecoder {
 public:
  explicit DepthPoints(const ScanSource& source)
      : image_(source.path), width_(image_.width()), column_(width_), passes_(progressive) {
    if (!source.camera) {
      throw InputError(source.path, "a depth image needs its camera's intrinsics",
                       "name its TUM or 7-Scenes folder, or a JSON manifest with \"intrinsics\"");
    }
    camera_ = *source.camera;
    if (image_.interlaced()) passes_ = adam7;
  }

  void decode(PointBatch& batch, std::size_t most) override {
    while (batch.size() < most && (column_ < width_ || begin_row())) {
      if (const unsigned value = next_value(); value != 0) {
        batch.positions.push_back(
            camera_.intrinsics.point(column_, row_, value / camera_.steps_per_unit));
        batch.cells.push_back({1, row_, column_});
      }
      column_ += passes_[0].column_step;
    }
  }

  /// In place of `decode`.
  DepthImage read_whole() {
    DepthImage whole{width_, image_.height()};
    // One that claims more is cut short, and fails below.
    const bool fits = std::uint64_t{whole.width} * whole.height <= DepthImage::most_pixels;
    whole.pixels.resize(fits ? std::size_t{whole.width} * whole.height : 0);
    while (begin_row()) {
      for (; fits && column_ < width_; column_ += passes_[0].column_step)
        whole.pixels[std::size_t{row_} * width_ + column_] = next_value();
    }
    return whole;
  }

  [[nodiscard]] std::optional<Vec3d> station() const override { return Vec3d{}; }
  [[nodiscard]] std::vector<RangeMap> range_maps() const override {
    return {{1, Sensor::pinhole, image_.height(), width_, {}, camera_.intrinsics}};
  }

 private:
  /// 0 for no return.
  unsigned next_value() {
    const unsigned value = image_.value(stored_++);
    return value == UINT16_MAX && camera_.highest_is_invalid ? 0 : value;
  }

  bool begin_row() {
    while (!passes_.empty()) {
      const Pass& pass = passes_[0];
      row_ = pass.row + rows_read_++ * pass.row_step;
      if (row_ < image_.height() && pass.column < width_) {
        image_.read_row();
        column_ = pass.column;
        stored_ = 0;
        return true;
      }
      passes_ = passes_.subspan(1);
      rows_read_ = 0;
      if (passes_.empty()) image_.finish();
    }
    return false;
  }

  PngRows image_;
  DepthCamera camera_;
  std::uint32_t width_;
  std::uint32_t column_;
  std::uint32_t row_ = 0;
  std::uint32_t rows_read_ = 0;  ///< In this pass.
  std::size_t stored_ = 0;
  std::span<const Pass> passes_;
};

std::size_t count_depth_slices(const ScanSource& source) {
  const DepthPoints checked(source);
  return 1;
}

std::uint64_t estimate_depth_points(const ScanSource& source) {
  constexpr std::uint64_t most_pixels_per_byte = 516;
  const PngRows image(source.path);
  return std::min(std::uint64_t{image.width()} * image.height(),
                  most_content_bytes(source.path) * most_pixels_per_byte);
}

std::unique_ptr<PointDecoder> open_depth(const ScanSource& source, Slice) {
  return std::make_unique<DepthPoints>(source);
}

}  // namespace

const ScanFormat depth_format{count_depth_slices, estimate_depth_points, open_depth};

bool is_depth_image(const ScanSource& source) {
  return source.camera && !source.station && !source.sight && source.options.fields.empty() &&
         source.options.trajectory.empty() &&
         lower_case(source.path.extension().native()) == ".png";
}

DepthImage read_depth_image(const ScanSource& source) { return DepthPoints(source).read_whole(); }

bool looks_like_depth(std::string_view head) { return head.starts_with("\x89PNG\r\n\x1a\n"); }

}  // namespace ashlar
