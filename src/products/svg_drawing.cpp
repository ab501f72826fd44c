// A drawing to print: at a round scale, with its coordinates in the margin. Lengths on the paper
// are in millimetres.
#include <set>

#include "src/base/round_number.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/write/buffered_file.hpp"
#include "src/io/write/markup.hpp"
#include "src/products/drawing.hpp"

namespace ashlar {
namespace {

/// With its margins, a drawing of this size fits A3, turned as suits it.
constexpr double longer_side = 350, shorter_side = 220;
constexpr double frame_margin = 14, frame_padding = 6, footer_height = 22, least_frame_width = 170;
/// Between the lines of the grid, and about as much between the heights written on contours.
constexpr double least_grid_pitch = 30;
constexpr const char* filled_ink = "#e8750a";

class Svg : public Drawing {
 public:
  Svg(const std::filesystem::path& path, DrawingLayout given)
      : file_(path), layout_(std::move(given)) {
    const Vec3d size = max(layout_.bounds.size(), Vec3d::all(1e-100)) * (1000 * layout_.metres);
    ratio_ = round_number_above(
        std::max(std::max(size.x, size.y) / longer_side, std::min(size.x, size.y) / shorter_side));
    scale_ = 1000 * layout_.metres / ratio_;
    width_ = std::max(std::ceil(size.x / ratio_) + 2 * frame_padding, least_frame_width);
    height_ = std::ceil(size.y / ratio_) + 2 * frame_padding;
    const Vec3d middle = (layout_.bounds.low + layout_.bounds.high) / 2;
    corner_ = {middle.x - width_ / 2 / scale_, middle.y + height_ / 2 / scale_};
    file_.print(
        R"(<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" width="{0}mm" height="{1}mm" viewBox="{2} {2} {0} {1}" font-family="sans-serif" font-size="2.6">
<title>{3}</title>
<rect x="{2}" y="{2}" width="{0}" height="{1}" fill="white"/>
)",
        width_ + 2 * frame_margin, height_ + frame_margin + footer_height + 4, -frame_margin,
        as_markup(layout_.title));
    draw_grid();
    begin_layer(layout_.contours ? "CONTOURS" : "SECTION", "#222");
  }

  void add(const DrawnLine& line) override {
    if (line.filled && !std::exchange(any_filled_, true)) {
      file_.append("</g>\n");
      begin_layer("FILLED", filled_ink);
    }
    file_.print(R"(<polyline{} points=")", line.index ? R"( stroke-width="0.3")" : "");
    for (const char* blank = ""; const PlanePoint p : line.points)
      file_.print("{}{:.3f},{:.3f}", std::exchange(blank, " "), on_paper(p)[0], on_paper(p)[1]);
    file_.append("\"/>\n");
    if (line.index && length_of(line.points) * scale_ > least_grid_pitch) label(line);
  }

  void commit() override {
    file_.print("</g>\n<g id=\"heights\" font-size=\"2.2\" text-anchor=\"middle\">\n{}</g>\n",
                labels_);
    draw_footer();
    file_.append("</svg>\n");
    file_.commit();
  }

 private:
  [[nodiscard]] PlanePoint on_paper(PlanePoint p) const {
    return {(p[0] - corner_[0]) * scale_, (corner_[1] - p[1]) * scale_};
  }

  void begin_layer(const char* name, const char* ink) {
    file_.print(
        "<g id=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"{}\" stroke-linejoin=\"round\" "
        "stroke-linecap=\"round\">\n",
        name, ink, layout_.contours ? 0.13 : 0.3);
  }

  /// Writes its height, in one of the places that have none nearby yet.
  void label(const DrawnLine& line) {
    const std::size_t middle = line.points.size() / 2;
    const PlanePoint a = on_paper(line.points[middle - 1]), b = on_paper(line.points[middle]);
    const PlanePoint at{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2};
    const auto cell = [&](int axis) { return int(at[axis] / (least_grid_pitch / 3)); };
    for (int i = 0; i < 9; ++i) {
      if (labelled_.contains({cell(0) + i % 3 - 1, cell(1) + i / 3 - 1})) return;
    }
    labelled_.insert({cell(0), cell(1)});
    const double height = line.level + layout_.projection.origin.z;
    for (const char* paint : {R"( stroke="white" stroke-width="0.8")", ""})
      labels_ += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\"{}>{:.10g}</text>\n", at[0],
                             at[1] + 0.8, paint, height);
  }

  /// Eastings and northings on a plan; on a section, the distance along it, and heights.
  void draw_grid() {
    const double pitch = round_number_above(least_grid_pitch / scale_);
    const Projection& axes = layout_.projection;
    const PlanePoint zero{axes.is_plan() ? axes.origin.x : 0, axes.is_plan()   ? axes.origin.y
                                                              : axes.up.z == 1 ? axes.origin.z
                                                                               : 0};
    std::string lines;
    file_.append("<g id=\"grid\" fill=\"#555\" font-size=\"2.2\" text-anchor=\"middle\">\n");
    for (const int axis : {0, 1}) {
      const double length = axis == 0 ? width_ : height_;
      const double least = zero[axis] + corner_[axis] - (axis == 0 ? 0 : length / scale_);
      for (int i = 0; i * least_grid_pitch < length; ++i) {
        const double value = (std::ceil(least / pitch) + i) * pitch + 0.0;
        const double at = on_paper({value - zero[0], value - zero[1]})[axis];
        if (!(at >= 0 && at <= length)) break;
        if (axis == 0) {
          lines += fmt::format("M{:.2f} 0V{}", at, height_);
          file_.print("<text x=\"{:.2f}\" y=\"-1.5\">{:.12g}</text>\n", at, value);
        } else {
          lines += fmt::format("M0 {:.2f}H{}", at, width_);
          file_.print("<text transform=\"translate(-1.5 {:.2f}) rotate(-90)\">{:.12g}</text>\n", at,
                      value);
        }
      }
    }
    file_.print(R"(<path d="{}" stroke="#d8d8d8" stroke-width="0.1"/>
<rect width="{}" height="{}" fill="none" stroke="#222" stroke-width="0.25"/>
</g>
)",
                lines, width_, height_);
  }

  void draw_footer() {
    const std::string& unit = layout_.unit;
    std::string facts = unit.empty()
                            ? "Lengths are in the mesh's unit."
                            : fmt::format("Scale {:g}:{:.10g}. Lengths are in {}.",
                                          std::max(1.0, 1 / ratio_), std::max(1.0, ratio_), unit);
    if (!layout_.crs.empty()) facts += fmt::format(" {}.", describe_crs(layout_.crs).name);
    const double bar = round_number_below(50 / scale_);
    file_.print(R"svg(<g id="legend" transform="translate(0 {0})">
<text y="7" font-size="4" font-weight="bold">{1}</text>
<text y="12">{2}</text>
<path d="M0 17v2h{3:.3f}v-2" fill="none" stroke="#222" stroke-width="0.3"/>
<text x="{4:.1f}" y="19">{5:.10g} {6}</text>
)svg",
                height_, as_markup(layout_.title), as_markup(facts), bar * scale_, bar * scale_ + 2,
                bar, unit);
    if (any_filled_)
      file_.print(R"(<path d="M80 18h8" stroke="{}" stroke-width="0.3"/>
<text x="90" y="19">Filled in, where there were no points</text>
)",
                  filled_ink);
    file_.append("</g>\n");
  }

  BufferedFile file_;
  DrawingLayout layout_;
  double ratio_, scale_;  ///< Of the drawing, as in 1:100; and millimetres to a unit.
  double width_, height_;
  PlanePoint corner_;  ///< The frame's upper left one, in the projection.
  bool any_filled_ = false;
  std::string labels_;
  std::set<std::pair<int, int>> labelled_;
};

}  // namespace

std::unique_ptr<Drawing> begin_svg(const std::filesystem::path& path, const DrawingLayout& layout) {
  return std::make_unique<Svg>(path, layout);
}

}  // namespace ashlar
