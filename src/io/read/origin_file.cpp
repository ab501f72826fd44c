#include "src/io/read/origin_file.hpp"

#include <nlohmann/json.hpp>

#include "src/base/error.hpp"
#include "src/base/file.hpp"

namespace ashlar {

std::filesystem::path origin_file_of(std::filesystem::path mesh) { return mesh += ".origin.json"; }

std::string origin_file_text(Vec3d origin, const std::string& crs) {
  const nlohmann::json all{{"origin", {origin.x, origin.y, origin.z}},
                           {"crs", crs.empty() ? nlohmann::json() : nlohmann::json(crs)}};
  return all.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

Vec3d read_origin(const std::filesystem::path& mesh) {
  const std::filesystem::path file = origin_file_of(mesh);
  if (std::error_code ignored; !std::filesystem::is_regular_file(file, ignored)) return {};
  try {
    const nlohmann::json origin = nlohmann::json::parse(read_text_file(file)).at("origin");
    return {origin.at(0), origin.at(1), origin.at(2)};
  } catch (const nlohmann::json::exception&) {
    throw InputError(file, "this is not JSON with an `origin` of three numbers",
                     "export the mesh again, or remove the file");
  }
}

}  // namespace ashlar
