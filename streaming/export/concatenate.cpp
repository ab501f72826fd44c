#include "streaming/export/concatenate.hpp"

#include "src/base/resumable_file.hpp"
#include "src/base/stopwatch.hpp"

namespace ashlar {

void concatenate(Engine& engine, std::string_view header, const BytesLayer& layer, int parts,
                 const std::filesystem::path& output) {
  if (!engine.leads()) throw Handover({layer.id()});
  const Stopwatch stopwatch;
  ResumableFile file(output, Fingerprint::of(layer.id(), header).value());

  file.append(std::as_bytes(std::span(header)));
  const Entries entries = layer.entries();
  Progress progress{"write", 0, entries.size(), 0, {}};
  for (int part = 0; part < parts; ++part) {
    for (const Entry entry : entries) {
      if (engine.monitor().stop_requested()) throw Stopped();
      if (entry.info.key.part != part) continue;
      file.append(std::as_bytes(layer.read(entry).items));
      progress.advance(stopwatch.seconds(), 0);
      engine.monitor().progress(progress);
    }
  }
  file.commit();
  engine.statistics().add_stage("write", stopwatch.seconds());
}

}  // namespace ashlar
