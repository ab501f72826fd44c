#include "streaming/export/concatenate.hpp"

#include <fmt/core.h>
#include <boost/algorithm/string/replace.hpp>

#include "src/base/resumable_file.hpp"
#include "src/base/stopwatch.hpp"

namespace ashlar {

void concatenate(Engine& engine, std::string_view header, const Layer& layer, int parts,
                 const std::filesystem::path& output) {
  if (!engine.leads()) throw Handover({layer.id()});
  const Stopwatch stopwatch;
  ResumableFile file(output, Fingerprint::of(layer.id()).value());

  file.append(std::as_bytes(std::span(header)));
  const std::span<const IndexEntry> entries = layer.entries();
  Progress progress{"write", 0, entries.size(), 0, {}};
  for (int part = 0; part < parts; ++part) {
    for (const IndexEntry& entry : entries) {
      if (engine.monitor().stop_requested()) throw Stopped();
      if (entry.info.key.part != part) continue;
      file.append(layer.map(entry).array<std::byte>(0));
      progress.advance(stopwatch.seconds(), 0);
      engine.monitor().progress(progress);
    }
  }
  file.commit();
  engine.statistics().add_stage("write", stopwatch.seconds());
}

std::string crs_comments(const std::string& crs, std::string_view keyword) {
  constexpr std::size_t longest = 800;
  std::string text = crs;
  std::replace_if(
      text.begin(), text.end(), [](char c) { return static_cast<unsigned char>(c) < ' '; }, ' ');
  boost::replace_all(text, "end_header", "end header");
  std::string comments;
  for (std::size_t at = 0, size = 0; at < text.size(); at += size) {
    // Readers trim a comment, so it must not be cut next to a blank.
    for (size = longest; at + size < text.size() && size > 1 &&
                         (text[at + size] == ' ' || text[at + size - 1] == ' ');)
      --size;
    comments += fmt::format("{} crs {}\n", keyword, text.substr(at, size));
  }
  return comments;
}

}  // namespace ashlar
