// Writes FOLDER/EXTENSION/corpus, the valid files that each fuzzer starts from.
#include <fstream>
#include <map>

#include "src/base/file.hpp"
#include "tests/support/depth_samples.hpp"
#include "tests/support/e57_samples.hpp"
#include "tests/support/las_samples.hpp"

int main(int count, char** arguments) {
  using namespace ashlar::testing;
  if (count != 2) return 2;
  const std::vector<std::string> tables{
      "1 2 3 0 0 1\n4 5 6 1 0 0\n", "2\n1 2 3 -9 255 0 0\n4 5 6 7 8 9 10\n",
      "Title\r\nid;X [m];Y;Z;r;g;b\r\n\"a\nb\";1.234,5;2;3;;;\r\nEnd\r\n",
      std::string("\xff\xfe"
                  "1\0,\0"
                  "2\0,\0"
                  "3\0",
                  12)};
  const std::map<std::string, std::vector<std::string>> seeds{
      {"conf", conf_samples()}, {"e57", e57_samples()}, {"json", manifest_samples()},
      {"las", las_samples()},   {"laz", laz_samples()}, {"obj", obj_samples()},
      {"off", off_samples()},   {"pcd", pcd_samples()}, {"ply", ply_samples()},
      {"png", depth_samples()}, {"ptx", ptx_samples()}, {"stl", stl_samples()},
      {"xyz", tables}};
  for (const auto& [extension, files] : seeds) {
    const std::filesystem::path folder = std::filesystem::path(arguments[1]) / extension / "corpus";
    ashlar::create_folder(folder);
    for (std::size_t i = 0; i < files.size(); ++i)
      std::ofstream(folder / std::to_string(i), std::ios::binary) << files[i];
  }
}
