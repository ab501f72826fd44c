#include "src/products/drawing.hpp"

#include <nlohmann/json.hpp>

#include "src/base/error.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/read/stream/text_fields.hpp"
#include "src/io/write/buffered_file.hpp"

namespace ashlar {
namespace {

/// Lines in the mesh's own coordinates.
class WorldDrawing : public Drawing {
 public:
  WorldDrawing(const std::filesystem::path& path, DrawingLayout layout)
      : file_(path), layout_(std::move(layout)) {
    // Rounding adds under a hundredth to the tolerance.
    const double finest = std::max(layout_.tolerance / 100, 1e-9 * norm(layout_.bounds.size()));
    decimals_ = int(std::clamp(std::ceil(-std::log10(finest)), 4.0, 15.0));
  }

 protected:
  [[nodiscard]] std::string number(double x) const {
    std::string text = fmt::format("{:.{}f}", x, decimals_);
    text.resize(std::max(text.find_last_not_of('0'), text.find('.') + 1) + 1);
    return text == "-0.0" ? "0.0" : text;
  }
  [[nodiscard]] std::array<std::string, 3> numbers(PlanePoint p, double level) const {
    const Vec3d at = layout_.projection.in_world({p[0], p[1], level});
    return {number(at.x), number(at.y), number(at.z)};
  }
  [[nodiscard]] const char* layer_of(const DrawnLine& line) const {
    return line.filled         ? "FILLED"
           : !layout_.contours ? "SECTION"
           : line.index        ? "INDEX"
                               : "CONTOURS";
  }

  BufferedFile file_;
  DrawingLayout layout_;

 private:
  int decimals_;
};

/// Release 12, which every CAD program reads.
class Dxf : public WorldDrawing {
 public:
  Dxf(const std::filesystem::path& path, const DrawingLayout& layout) : WorldDrawing(path, layout) {
    const Projection& axes = layout.projection;
    const Projection back{{axes.right.x, axes.up.x, axes.out.x},
                          {axes.right.y, axes.up.y, axes.out.y},
                          {axes.right.z, axes.up.z, axes.out.z}};
    const Vec3d low = back(layout.bounds).low + axes.origin;
    const Vec3d high = back(layout.bounds).high + axes.origin;
    file_.append("0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n");
    for (const auto& [name, p] : {std::pair("MIN", low), {"MAX", high}})
      file_.print("9\n$EXT{}\n10\n{}\n20\n{}\n30\n{}\n", name, number(p.x), number(p.y),
                  number(p.z));
    for (const auto& [unit, code] : {std::pair("ft", 2), {"mm", 4}, {"cm", 5}, {"m", 6}}) {
      if (layout.unit == unit) file_.print("9\n$INSUNITS\n70\n{}\n", code);
    }
    file_.append(
        "0\nENDSEC\n0\nSECTION\n2\nTABLES\n0\nTABLE\n2\nLTYPE\n70\n1\n0\nLTYPE\n2\nCONTINUOUS\n70\n"
        "0\n"
        "3\nSolid line\n72\n65\n73\n0\n40\n0.0\n0\nENDTAB\n0\nTABLE\n2\nLAYER\n70\n4\n");
    // AutoCAD's colours: black or white, grey and orange.
    for (const auto& [name, colour] :
         {std::pair("SECTION", 7), {"INDEX", 7}, {"CONTOURS", 8}, {"FILLED", 30}})
      file_.print("0\nLAYER\n2\n{}\n70\n0\n62\n{}\n6\nCONTINUOUS\n", name, colour);
    file_.append("0\nENDTAB\n0\nENDSEC\n0\nSECTION\n2\nENTITIES\n");
  }

  void add(const DrawnLine& line) override {
    constexpr int closed_flag = 1, spatial_flag = 8, spatial_vertex_flag = 32;
    const bool closed = line.points.front() == line.points.back();
    const bool flat = layout_.projection.is_plan();
    file_.print("0\nPOLYLINE\n8\n{}\n66\n1\n10\n0.0\n20\n0.0\n30\n{}\n70\n{}\n", layer_of(line),
                flat ? numbers({}, line.level)[2] : "0.0",
                (closed ? closed_flag : 0) + (flat ? 0 : spatial_flag));
    for (const PlanePoint p : std::span(line.points).first(line.points.size() - int(closed))) {
      const auto [x, y, z] = numbers(p, line.level);
      file_.print("0\nVERTEX\n8\n{}\n10\n{}\n20\n{}\n30\n{}\n70\n{}\n", layer_of(line), x, y, z,
                  flat ? 0 : spatial_vertex_flag);
    }
    file_.print("0\nSEQEND\n8\n{}\n", layer_of(line));
  }

  void commit() override {
    file_.append("0\nENDSEC\n0\nEOF\n");
    file_.commit();
  }
};

class GeoJson : public WorldDrawing {
 public:
  GeoJson(const std::filesystem::path& path, const DrawingLayout& layout)
      : WorldDrawing(path, layout) {
    file_.append(R"({"type":"FeatureCollection",)");
    // RFC 7946 knows only degrees. GDAL, QGIS and ArcGIS read this older member.
    const std::string code = describe_crs(layout.crs).code;
    const std::string name = !code.empty() ? "urn:ogc:def:crs:EPSG:" + code.substr(code.find(':'))
                             : layout.crs.empty() ? ""
                                                  : crs_as_wkt(layout.crs);
    if (!name.empty())
      file_.print(
          R"("crs":{{"type":"name","properties":{{"name":{}}}}},)",
          nlohmann::json(name).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
    file_.append(R"("features":[)");
  }

  void add(const DrawnLine& line) override {
    const bool flat = layout_.projection.is_plan();
    file_.print(R"({}{{"type":"Feature","properties":{{"layer":"{}","filled":{},"{}":{}}},)"
                R"("geometry":{{"type":"LineString","coordinates":[)",
                std::exchange(separator_, ",\n"), layer_of(line), line.filled,
                flat ? "height" : "offset", flat ? numbers({}, line.level)[2] : number(line.level));
    for (const char* comma = ""; const PlanePoint p : line.points) {
      const auto [x, y, z] = numbers(p, line.level);
      file_.print("{}[{},{},{}]", std::exchange(comma, ","), x, y, z);
    }
    file_.append("]}}");
  }

  void commit() override {
    file_.append("\n]}\n");
    file_.commit();
  }

 private:
  const char* separator_ = "\n";
};

}  // namespace

void require_drawing_format(const std::filesystem::path& path) {
  if (std::ranges::count(std::array{".dxf", ".svg", ".geojson", ".json"},
                         lower_case(path.extension().native())) == 0)
    throw UsageError("sections are written as DXF, SVG or GeoJSON",
                     "give -o a name that ends in .dxf, .svg or .geojson");
}

std::unique_ptr<Drawing> begin_drawing(const std::filesystem::path& path,
                                       const DrawingLayout& layout) {
  require_drawing_format(path);
  const std::string format = lower_case(path.extension().native());
  if (format == ".svg") return begin_svg(path, layout);
  if (format == ".dxf") return std::make_unique<Dxf>(path, layout);
  return std::make_unique<GeoJson>(path, layout);
}

}  // namespace ashlar
