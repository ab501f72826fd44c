#include "streaming/engine/timings.hpp"

#include <fmt/format.h>

#include "src/base/file.hpp"

namespace ashlar {

void StageTimes::append_to(const std::filesystem::path& file) const {
  if (file.empty()) return;
  std::string line = fmt::format(R"({{"id": "{}", "inputs": [)", id);
  for (const std::string& input : inputs)
    line += fmt::format(R"({}"{}")", line.back() == '[' ? "" : ", ", input);
  line += fmt::format(R"(], "before": {:.4f}, "syncing": {:.4f}, "plan": {:.4f}, "tasks": [)",
                      before, syncing, plan);
  for (const float seconds : tasks)
    line += fmt::format("{}{:.4f}", line.back() == '[' ? "" : ", ", seconds);
  line += fmt::format(R"(], "gathering": {:.4f}, "seal": {:.4f}, "announced": {}}})", gathering,
                      seal, announced);
  line += '\n';
  File timings = File::open_to_write(file);
  timings.write_at(timings.size(), std::as_bytes(std::span(line)));
}

}  // namespace ashlar
