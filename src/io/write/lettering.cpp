#include "src/io/write/lettering.hpp"

#include <array>
#include <cctype>

namespace ashlar {
namespace {

constexpr std::string_view letters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ.-+:";
/// An octal digit for each row, from the top.
constexpr std::array<unsigned, letters.size()> shapes{
    075557, 026227, 071747, 071717, 055711, 074717, 074757, 071122, 075757, 075717,
    025755, 065656, 034443, 065556, 074647, 074644, 034553, 055755, 072227, 011152,
    055655, 044447, 057755, 065555, 025552, 065644, 025563, 065655, 034216, 072222,
    055557, 055552, 055775, 055255, 055222, 071247, 000002, 000700, 002720, 002020};

}  // namespace

void spell(std::string_view text, const std::function<void(int, int)>& dot) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    const std::size_t letter =
        letters.find(char(std::toupper(static_cast<unsigned char>(text[i]))));
    for (int bit = 0; letter != std::string_view::npos && bit < 3 * letter_height; ++bit) {
      if ((shapes.at(letter) >> (3 * letter_height - 1 - bit) & 1U) != 0)
        dot(int(i) * letter_pitch + bit % 3, bit / 3);
    }
  }
}

}  // namespace ashlar
