#include "src/io/write/markup.hpp"

#include <fmt/core.h>
#include <openssl/evp.h>

#include <nlohmann/json.hpp>

namespace ashlar {

std::string as_markup(std::string_view text) {
  using nlohmann::json;
  const std::string sound =
      json::parse(json(text).dump(-1, ' ', false, json::error_handler_t::replace));
  std::string escaped;
  for (const char c : sound) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos)
      escaped += fmt::format("&#{};", int(c));
    else
      escaped += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  }
  return escaped;
}

std::string as_link(std::string_view name) {
  std::string link;
  for (const unsigned char c : name) {
    const bool plain = c < 128 && (std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_');
    link += plain ? std::string(1, char(c)) : fmt::format("%{:02X}", c);
  }
  return link;
}

std::string as_data_link(std::string_view type, std::string_view bytes) {
  std::string text((bytes.size() + 2) / 3 * 4 + 1, '\0');
  text.resize(EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                              reinterpret_cast<const unsigned char*>(bytes.data()),
                              int(bytes.size())));
  return fmt::format("data:{};base64,{}", type, text);
}

}  // namespace ashlar
