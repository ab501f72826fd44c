#include <gtest/gtest.h>

#include "streaming/model/method_info.hpp"
#include "streaming/model/option_text.hpp"
#include "streaming/options/option_table.hpp"
#include "streaming/options/settings.hpp"
#include "streaming/options/validate.hpp"

namespace ashlar {
namespace {

ReconstructOptions options_from(const std::map<std::string, std::string>& texts) {
  ReconstructOptions options;
  for (const auto& [name, text] : texts)
    set_from_text(*std::ranges::find(all_options(), name, &Option::name), text, options);
  return options;
}

TEST(DeclaredOptions, DefaultSettingsKeepTheTextThatCollectionsHash) {
  EXPECT_EQ(settings_to_json({}).dump(),
            R"({"method":"auto","voxel":null,"depth":null,"brick":64,"columns":"","classes":[],)"
            R"("skip_bad":false,"hole_size":null,"kept_holes":[],"missing":"","masks":"",)"
            R"("bounds":null,"tolerance":null,"tiles":"","tile_faces":null,"tile_size":null,)"
            R"("simplify":null,"trim":null,"bare":false,"preview":"","constraints":"","votes":1,)"
            R"("order":"simultaneous"})");
}

TEST(DeclaredOptions, WhatShapesTheMeshReachesWorkersAndNothingElseDoes) {
  const std::map<std::string_view, std::string> samples{
      {"switch", "true"},  {"integer", "3"},    {"number", "0.25"},     {"size", "1G"},
      {"text", "word"},    {"path", "/a b"},    {"box", "0 0 0 1 2 3"}, {"points", "1 2 3, 4 5 6"},
      {"integers", "6,2"}, {"numbers", "0.5,2"}};
  for (const Option& option : all_options()) {
    ReconstructOptions sent;
    // Where the numbers have names, there must be one for each.
    std::string named = "1";
    for (const char letter : std::string_view(option.numbers)) named += letter == ' ' ? " 2" : "";
    const bool counted = !std::string_view(option.numbers).empty();
    set_from_text(option, counted ? named : samples.at(type_name_of(option)), sent);
    EXPECT_TRUE(option.given_in(sent)) << option.name;
    ReconstructOptions received;
    settings_from_json(settings_to_json(sent), received);
    EXPECT_EQ(option.given_in(received), option.shapes_mesh) << option.name;
    EXPECT_EQ(settings_to_json(received), settings_to_json(sent)) << option.name;
  }
}

TEST(DeclaredOptions, AgreeWithTheLibraryAndTheListOfMethods) {
  for (const Option& option : all_options()) {
    for (const std::string_view method : option.methods)
      EXPECT_EQ(find_method(method).name, method);
    if (!option.library) continue;
    ReconstructOptions options;
    std::visit([&]<class T>(T* field) { *field = std::get<T>(option.library({})); },
               option.field_in(options));
    EXPECT_FALSE(option.given_in(options)) << option.name;
  }
}

TEST(DeclaredOptions, OnlyAValueOtherThanTheDefaultImpliesAMethod) {
  EXPECT_EQ(implied_method(options_from({{"votes", "1"}})), "");
  EXPECT_EQ(implied_method(options_from({{"votes", "2"}})), "carve");
  EXPECT_EQ(implied_method(options_from({{"votes", "2"}, {"constraints", "c"}})), "field");
  EXPECT_EQ(implied_method(options_from({{"hole-size", "0"}})), "");
}

TEST(DeclaredOptions, ThoseOnHolesNeedNoMethod) {
  EXPECT_NO_THROW(check_options(options_from({{"hole-size", "5"}}), for_reconstruct));
  EXPECT_NO_THROW(check_options(options_from({{"keep-hole", "1 2 3"}}), for_reconstruct));
  EXPECT_THROW(check_options(options_from({{"hole-size", "5"}, {"method", "pu"}}), for_reconstruct),
               UsageError);
}

TEST(DeclaredOptions, TextOfAnotherTypeIsRefused) {
  const std::map<std::string, std::string> wrong{
      {"bare", "yes"},      {"depth", "7.5"},    {"voxel", ""},      {"trim", "1 2"},
      {"memory", "much"},   {"threads", "0"},    {"classes", "256"}, {"bounds", "0 0 0 1 1"},
      {"keep-hole", "1 2"}, {"tile-faces", "-1"}};
  for (const auto& text : wrong) EXPECT_THROW(options_from({text}), UsageError) << text.first;
}

}  // namespace
}  // namespace ashlar
