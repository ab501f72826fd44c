#include "src/io/read/decode/field_spelling.hpp"

#include <fmt/core.h>
#include <boost/locale/utf.hpp>

#include <algorithm>
#include <clocale>
#include <cwctype>
#include <functional>
#include <iterator>
#include <optional>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

using Utf8 = boost::locale::utf::utf_traits<char>;

/// Characters. A longer name is a description, and readers of meshes have short buffers.
constexpr std::size_t longest_spelling = 64;

/// Nothing unless it is UTF-8. A field of fixed width, as in LAS, may cut the last character short.
std::optional<std::u32string> decode_utf8(std::string_view text) {
  std::u32string characters;
  for (const auto* at = text.begin(); at != text.end();) {
    const boost::locale::utf::code_point c = Utf8::decode(at, text.end());
    if (c == boost::locale::utf::incomplete &&
        std::ranges::any_of(characters, [](char32_t before) { return before > 0x7f; }))
      break;
    if (c == boost::locale::utf::incomplete || c == boost::locale::utf::illegal)
      return std::nullopt;
    characters += char32_t(c);
  }
  return characters;
}

std::string encode_utf8(std::u32string_view characters) {
  std::string text;
  for (const char32_t c : characters) Utf8::encode(c, std::back_inserter(text));
  return text;
}

bool is_ascii_word_part(char32_t c) {
  return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// Unicode's controls, blanks and common punctuation are listed, so that no script is left out, and
/// no name depends on the tables of the system that reads it.
bool is_word_part(char32_t c) {
  constexpr char32_t micro_sign = 0xb5;
  constexpr std::pair<char32_t, char32_t> signs[] = {
      {0x80, 0xbf},     {0xd7, 0xd7},     {0xf7, 0xf7},     {0x1680, 0x1680},
      {0x2000, 0x206f}, {0x3000, 0x3004}, {0x3008, 0x301f}, {0xfeff, 0xff0f},
      {0xff1a, 0xff20}, {0xff3b, 0xff40}, {0xff5b, 0xff65}, {0xfff0, 0xffff}};
  if (c < 0x80) return is_ascii_word_part(c);
  return c == micro_sign || std::ranges::none_of(signs, [&](const auto& range) {
           return c >= range.first && c <= range.second;
         });
}

std::string join_words(std::u32string_view name) {
  std::u32string word;
  for (const char32_t c : name.substr(0, longest_spelling)) {
    if (is_word_part(c)) {
      word += c;
    } else if (!word.empty() && word.back() != '_') {
      word += '_';
    }
  }
  if (word.ends_with('_')) word.pop_back();
  return encode_utf8(word);
}

bool is_ascii_byte(char c) { return static_cast<unsigned char>(c) < 0x80; }

}  // namespace

bool is_ascii(std::string_view text) { return std::ranges::all_of(text, is_ascii_byte); }

std::string ascii_spelling(std::string_view name) {
  std::u32string characters;
  for (const char c : trim(name)) characters += is_ascii_byte(c) ? char32_t(c) : U' ';
  return join_words(characters);
}

std::string spelling_of(std::string_view name) {
  name = trim(name);
  if (const std::optional<std::u32string> characters = decode_utf8(name)) {
    if (std::string word = join_words(*characters); !word.empty() || is_ascii(name)) return word;
  }
  if (std::ranges::count_if(name, is_ascii_word_part) >
      std::ranges::count_if(name, std::not_fn(is_ascii_byte)))
    return ascii_spelling(name);
  std::string numbers;
  for (const char c : name)
    numbers += is_ascii_byte(c) ? std::string(1, c) : fmt::format("x{:02X}", std::uint8_t(c));
  return ascii_spelling(numbers);
}

std::string fold_case(std::string_view word) {
  if (is_ascii(word)) return lower_case(word);
  // Not the user's locale, which may know only ASCII, or fold I as Turkish does.
  static const locale_t unicode = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (unicode == nullptr) return lower_case(word);
  std::u32string characters = decode_utf8(word).value_or(U"");
  for (char32_t& c : characters) c = ::towlower_l(c, unicode);
  return encode_utf8(characters);
}

std::string numbered_spelling(std::string_view word, std::size_t number) {
  const std::string ending = fmt::format("_{}", number);
  const std::u32string characters = decode_utf8(word).value_or(U"");
  return join_words(characters.substr(0, longest_spelling - ending.size())) + ending;
}

}  // namespace ashlar
