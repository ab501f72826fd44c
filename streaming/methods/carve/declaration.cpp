#include "streaming/methods/carve/declaration.hpp"

#include <fmt/core.h>

#include "streaming/model/method.hpp"

namespace ashlar {
namespace carve {
namespace {

UsageError refuse(std::string_view /*method*/) {
  return {"--missing, --masks, --votes and --order are for carve",
          "leave them out, or give --method carve"};
}

void check_missing(const ReconstructOptions& options) {
  const std::string& missing = missing_option(options);
  if (missing != "unknown" && missing != "free")
    throw UsageError("--missing " + missing + " means nothing", "give unknown or free");
}

void check_votes(const ReconstructOptions& options) {
  const int votes = votes_option(options);
  if (votes < 1 || votes > 63)
    throw UsageError(fmt::format("--votes {} is out of range", votes), "give 1 to 63");
}

}  // namespace

const MethodOption<std::string> missing_option{
    "",
    {.name = "missing",
     .help = "carve: a pixel without a return is unknown or free; by default judged",
     .choices = {"unknown", "free"},
     .check = check_missing,
     .implies = "carve",
     .refusal = refuse}};

const MethodOption<std::filesystem::path> masks_option{
    "",
    {.name = "masks",
     .help = "carve: a folder of PNGs, black where the background shows",
     .implies = "carve",
     .refusal = refuse}};

const MethodOption<int> votes_option{1,
                                     {.name = "votes",
                                      .help = "carve: the views that must see through a voxel",
                                      .check = check_votes,
                                      .implies = "carve",
                                      .refusal = refuse}};

const MethodOption<std::string> order_option{"simultaneous",
                                             {.name = "order",
                                              .help = "carve: simultaneous, sequential or hybrid",
                                              .choices = {"simultaneous", "sequential", "hybrid"},
                                              .implies = "carve",
                                              .refusal = refuse}};

}  // namespace carve

Method carve_method() {
  return {
      .name = "carve",
      .run = carve::run,
      .closed = true,
      .suits = "range maps",
      .applies_bounds = true,
      .options = {&carve::missing_option, &carve::masks_option, &carve::votes_option,
                  &carve::order_option},
      // Votes are known by the content of their views, and a set with more views takes them over.
      .shared_stage = "carve",
      .takes_images = true};
}

}  // namespace ashlar
