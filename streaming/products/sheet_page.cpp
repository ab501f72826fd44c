#include "streaming/products/sheet_page.hpp"

#include <boost/algorithm/string/replace.hpp>

#include "src/base/round_number.hpp"
#include "src/io/read/decode/crs.hpp"
#include "src/io/write/buffered_file.hpp"
#include "src/io/write/markup.hpp"
#include "streaming/products/page_style.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Of the points. With more strays, the figures describe only a part of the scans.
constexpr double most_stray_share = 0.1;
/// The table of scans has room for so many.
constexpr std::size_t most_threshold_columns = 2;

std::string as_css(Rgb colour) { return fmt::format("#{:02x}", fmt::join(colour, "")); }

/// Never rounded up to all, or down to none.
std::string percent(double share) {
  if (share > 0 && share < 0.0005) return "under 0.1%";
  return fmt::format("{:.1f}%", share < 1 ? std::min(100 * share, 99.9) : 100.0);
}

/// As they would be typed.
std::string as_flags(const Json& options) {
  std::string flags;
  for (const auto& [name, value] : options.items()) {
    flags += (flags.empty() ? "--" : " --") + boost::replace_all_copy(name, "_", "-");
    if (value.is_boolean()) continue;
    std::string text = value.is_string() ? value.get<std::string>() : value.dump();
    if (value.is_array()) std::erase_if(text, [](char c) { return c == '[' || c == ']'; });
    flags += ' ' + text;
  }
  return flags.empty() ? "None" : flags;
}

class SheetPage {
 public:
  SheetPage(const fs::path& path, const Sheet& sheet)
      : file_(path), sheet_(sheet), facts_(sheet.facts), found_(sheet.deviations) {
    // Deviations are all told in one unit, and to a hundredth of their range.
    const bool millimetres = facts_.unit.symbol() == "m" && found_.range < 1;
    scale_ = millimetres ? 1000 : 1;
    symbol_ = millimetres ? " mm" : facts_.unit.symbol().empty() ? "" : ' ' + facts_.unit.symbol();
    decimals_ =
        int(std::clamp(std::ceil(-std::log10(found_.range * scale_ / 100) - 0.01), 0.0, 12.0));
  }

  void write() {
    const std::string name =
        (fs::absolute(facts_.mesh) / "").lexically_normal().parent_path().filename();
    file_.append(page_head("Accuracy of " + name));
    file_.print("<h1>Accuracy of {}</h1>\n", as_markup(name));
    write_headline();
    write_pictures();
    write_distribution();
    write_scans();
    write_findings();
    write_record();
    file_.append("</body>\n</html>\n");
    file_.commit();
  }

 private:
  /// A figure of the points that are no strays.
  [[nodiscard]] std::string figure(const DeviationFigures& of, double value,
                                   bool with_sign = false) const {
    if (of.strays == of.samples) return "none";
    const bool shows = std::abs(value) * scale_ >= 0.5 * std::pow(10, -decimals_);
    return fmt::format("{}{:.{}f}{}",
                       !with_sign || !shows ? ""
                       : value < 0          ? "&minus;"
                                            : "+",
                       std::abs(value) * scale_, decimals_, symbol_);
  }
  [[nodiscard]] std::string limit(double value) const {
    return fmt::format("{:.6g}{}", value * scale_, symbol_);
  }
  [[nodiscard]] std::string area(double value) const {
    const std::string& symbol = facts_.unit.symbol();
    return grouped(value) + (symbol.empty() ? "" : fmt::format(" {}&sup2;", symbol));
  }
  [[nodiscard]] static double stray_share(const DeviationFigures& of) {
    return double(of.strays) / double(of.samples);
  }
  void row(std::string_view name, std::string_view markup) {
    file_.print("<tr><th>{}</th><td>{}</td></tr>\n", name, markup);
  }

  void write_headline() {
    const DeviationFigures& all = found_.all;
    const std::uint64_t points = sheet_.points.count();
    file_.print(
        "<p>This sheet gives the distance to the mesh from {} of the {} scanned points. A "
        "deviation "
        "is positive where the point lies outside the surface, in the open air.</p>\n"
        "<div class=\"headline\">",
        all.samples == points ? "each" : "an even sample of " + grouped(double(all.samples)),
        grouped(double(points)));
    for (const auto& [what, text] : {std::pair("Mean", figure(all, all.mean, true)),
                                     {"Root mean square", figure(all, all.rms)},
                                     {"Half lie within", figure(all, all.median)},
                                     {"95% lie within", figure(all, all.p95)},
                                     {"Strays", percent(stray_share(all))}})
      file_.print("<div>{}<b>{}</b></div>", what, text);
    file_.print(
        "</div>\n<p class=\"quiet\">Strays are points more than {} from the mesh, such as foliage, "
        "passers-by, or surface that the mesh lacks. They are left out of the other four figures, "
        "and of the pictures. The sheet compares the mesh with the scans, and says nothing of how "
        "well those fit the survey's control.</p>\n",
        limit(found_.stray_distance));
  }

  void write_pictures() {
    const bool wide = sheet_.pictures.front().aspect > 2;
    file_.print("<h2>Where the points deviate</h2>\n<div{}>\n", wide ? "" : " class=\"pair\"");
    for (const DeviationPicture& picture : sheet_.pictures) {
      const double bar = round_number_below(picture.width / 4);
      file_.print(
          "<figure><img alt=\"{0}\" src=\"{1}\"><div class=\"bar\" style=\"width:{2:.2f}%\"></div>"
          "<figcaption>{0}. The bar is {3} long.</figcaption></figure>\n",
          picture.caption, as_data_link("image/png", picture.png), 100 * bar / picture.width,
          facts_.unit.exactly(bar));
    }
    file_.append(
        "</div>\n<div class=\"together\"><svg viewBox=\"0 0 680 44\" font-size=\"11\" "
        "role=\"img\" aria-label=\"Legend\">");
    for (int step = -10; step <= 10; ++step)
      file_.print(R"(<rect x="{}" y="12" width="20" height="12" fill="{}"/>)", 330 + 20 * step,
                  as_css(colour_of_deviation(step / 10.0)));
    file_.append(R"(<text x="122" y="22" text-anchor="end">Points inside</text>)"
                 R"(<text x="558" y="22">Points outside</text>)");
    write_ticks(340, 200, 38);
    file_.print(
        "</svg>\n<p class=\"quiet\"><span class=\"key\" style=\"background:{}\"></span>Filled in"
        "<span class=\"key\" style=\"background:{}\"></span>No measured point nearby. Each place "
        "shows the mean of the points there. Surface that faces away is left out, so that you see "
        "into rooms.</p></div>\n",
        as_css(filled_colour), as_css(unmeasured_colour));
  }

  /// \param reach how far from the middle the range ends
  void write_ticks(int middle, int reach, int y) {
    for (int half = -2; half <= 2; ++half)
      file_.print(R"(<text x="{}" y="{}" text-anchor="middle">{}{}</text>)",
                  middle + reach * half / 2, y,
                  half < 0   ? "&minus;"
                  : half > 0 ? "+"
                             : "",
                  half == 0 ? "0" : limit(found_.range * std::abs(half) / 2));
  }

  void write_distribution() {
    const auto& bins = found_.histogram;
    const double top = round_number_above(std::max(std::ranges::max(bins), 1e-6));
    file_.append(
        "<div class=\"together\"><h2>How far they deviate</h2>\n<div class=\"pair\" "
        "style=\"grid-template-columns:3fr 2fr;align-items:start\"><figure><svg viewBox=\"0 0 400 "
        "160\" "
        "font-size=\"10\" role=\"img\" aria-label=\"Histogram\">");
    for (const int half : {0, 1, 2})
      file_.print(
          R"(<path d="M38 {0}H396" stroke="#ccc"/><text x="34" y="{1}" text-anchor="end">{2:.3g}%</text>)",
          140 - 65 * half, 143 - 65 * half, 50 * top * half);
    for (int bin = 0; bin < std::ssize(bins); ++bin) {
      const int gap = bin == 0 ? -6 : bin > Deviations::bins ? 6 : 0;
      file_.print(
          R"(<rect x="{}" y="{:.1f}" width="8" height="{:.1f}" fill="{}" stroke="#444" stroke-width="0.4"/>)",
          48 + 8 * bin + gap, 140 - 130 * bins.at(bin) / top, 130 * bins.at(bin) / top,
          as_css(colour_of_deviation((bin - 0.5) * 2 / Deviations::bins - 1)));
    }
    write_ticks(216, 160, 155);
    file_.append(
        "</svg><figcaption>The share of the points at each deviation. The two outer bars hold "
        "those "
        "beyond the scale, other than strays.</figcaption></figure>\n"
        "<table><tr><th>Within</th><th class=\"n\">Share of all points</th></tr>\n");
    for (std::size_t i = 0; i < found_.thresholds.size(); ++i)
      file_.print("<tr><td>{}</td><td class=\"n\">{}</td></tr>\n", limit(found_.thresholds[i]),
                  percent(found_.all.within[i]));
    file_.append("</table></div></div>\n");
  }

  void write_scans() {
    // Those in the middle tell the scans apart best.
    const std::size_t shown = std::min(found_.thresholds.size(), most_threshold_columns);
    const std::size_t first = (found_.thresholds.size() - shown) / 2;
    file_.append("<h2>Each scan</h2>\n<table id=\"scans\"><thead><tr><th>Scan</th>");
    for (const char* name : {"Measured", "Mean", "RMS", "95% within"})
      file_.print("<th class=\"n\">{}</th>", name);
    for (std::size_t i = first; i < first + shown; ++i)
      file_.print("<th class=\"n\">&le; {}</th>", limit(found_.thresholds[i]));
    file_.append("<th class=\"n\">Strays</th></tr></thead>\n");
    for (const auto& [scan, own] : found_.scans) {
      std::vector cells{grouped(double(own.samples)), figure(own, own.mean, true),
                        figure(own, own.rms), figure(own, own.p95)};
      for (std::size_t i = first; i < first + shown; ++i) cells.push_back(percent(own.within[i]));
      cells.push_back(percent(stray_share(own)));
      file_.print("<tr><td>{}</td><td class=\"n\">{}</td></tr>\n",
                  as_markup(sheet_.points.name(scan)), fmt::join(cells, "</td><td class=\"n\">"));
    }
    file_.append("</table>\n");
  }

  void write_findings() {
    const Json& run = facts_.findings;
    const Extent& mesh = sheet_.mesh;
    file_.append("<h2>What was filled in, left out or moved</h2>\n<table class=\"facts\">\n");
    const double filled = mesh.marks_filled ? mesh.filled_area / mesh.area
                          : run.is_null()   ? NAN
                                            : run.value("filled_share", 0.0);
    row("Filled in", std::isnan(filled) ? "The mesh does not record this."
                                        : fmt::format("{}, which is {} of the mesh",
                                                      area(filled * mesh.area), percent(filled)));
    if (run.is_null()) {
      row("Left out or moved",
          "The mesh does not record this. A sheet that is made from its store does.");
    } else {
      write_run(run);
    }
    std::vector<std::string> warnings = run.is_null() ? Json::array() : run.at("warnings");
    if (stray_share(found_.all) > most_stray_share)
      warnings.push_back(
          percent(stray_share(found_.all)) +
          " of the points are strays, so the figures describe only a part of the scans");
    file_.append("</table>\n<h2>Warnings</h2>\n");
    if (warnings.empty()) return file_.append("<p>There are none.</p>\n");
    file_.append("<ul>\n");
    for (const std::string& warning : warnings) file_.print("<li>{}</li>\n", as_markup(warning));
    file_.append("</ul>\n");
  }

  void write_run(const Json& run) {
    if (run.at("cover").is_number()) row("Scanned area covered", percent(run["cover"]));
    row("Left out",
        fmt::format("{} that moved between scans, {} of reflections, {} loose pieces, and "
                    "{} points for their class",
                    area(run.at("moved")), area(run.at("reflections")),
                    grouped(run.at("islands_removed")), grouped(run.at("filtered_points"))));
    for (const Json& cause : run.at("skipped"))
      row("Not read", as_markup(cause.get<std::string>()));
    const Json& apart = run.at("disagreement");
    row("Registration",
        apart.is_null()
            ? "No scan was moved."
            : fmt::format("The scans were aligned. They disagreed by {}, and now by {}.",
                          facts_.unit(apart.at("before")), facts_.unit(apart.at("after"))));
  }

  void write_record() {
    const Json& record = facts_.provenance;
    const CrsInfo crs = describe_crs(facts_.crs);
    const Bounds& box = sheet_.mesh.bounds;
    file_.append("<h2>The record</h2>\n<table class=\"facts\">\n");
    row("Mesh", fmt::format("{} triangles, with an area of {}", grouped(double(sheet_.mesh.faces)),
                            area(sheet_.mesh.area)));
    const fs::path hashed =
        fs::is_directory(facts_.mesh) ? facts_.mesh / "manifest.json" : facts_.mesh;
    if (fs::is_regular_file(hashed))
      row(hashed == facts_.mesh ? "Its SHA-256" : "Its manifest's SHA-256",
          fmt::format("<span class=\"hash\">{}</span>", sha256_of_file(hashed)));
    const int digits = int(std::clamp(5 - std::log10(norm(box.size())), 2.0, 12.0));
    row("Extent",
        fmt::format("x {1:.{0}f} to {2:.{0}f}, y {3:.{0}f} to {4:.{0}f}, z {5:.{0}f} to {6:.{0}f}",
                    digits, box.low.x, box.high.x, box.low.y, box.high.y, box.low.z, box.high.z));
    row("Unit", facts_.unit.symbol().empty() ? "That of the scans, which declare none"
                                             : facts_.unit.symbol());
    row("Coordinate system",
        facts_.crs.empty() ? "The scans declare none"
                           : as_markup(crs.name + (crs.code.empty() ? "" : " (" + crs.code + ")")));
    row("Program", "Ashlar " + as_markup(record.at("version").get<std::string>()));
    row("Options", as_markup(as_flags(record.at("options"))));
    file_.append(
        "</table>\n<table id=\"inputs\" style=\"margin-top:3mm\"><thead><tr><th>Input</th>"
        "<th class=\"n\">Bytes</th><th>SHA-256</th></tr></thead>\n");
    for (const Json& input : record.at("inputs"))
      file_.print(
          "<tr><td>{}</td><td class=\"n\">{}</td><td class=\"hash\" "
          "style=\"width:97mm\">{}</td></tr>\n",
          as_markup(fs::path(input.at("path").get<std::string>()).filename().native()),
          grouped(input.at("bytes")),
          input.at("sha256").is_null() ? "The file has since changed or gone"
                                       : input["sha256"].get<std::string>());
    file_.append("</table>\n");
  }

  BufferedFile file_;
  const Sheet& sheet_;
  const SheetFacts& facts_;
  const Deviations& found_;
  double scale_;
  std::string symbol_;
  int decimals_;
};

}  // namespace

void write_sheet(const fs::path& path, const Sheet& sheet) { SheetPage(path, sheet).write(); }

}  // namespace ashlar
