#include "acquisition/frame/sequence.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "acquisition/support/error.hpp"
#include "acquisition/support/text.hpp"

namespace driftd {

Sequence::Sequence(std::string_view bits) : bits_(bits) {
  if (bits.find_first_not_of("01") != std::string_view::npos) {
    fail(Fault::invalid_sequence, "the sequence may hold only the digits 0 and 1");
  }
  if (bits.size() < 7 || bits.size() > 255 || !std::has_single_bit(bits.size() + 1)) {
    fail(Fault::invalid_sequence, "the sequence has ", bits.size(),
         " elements; it needs 7, 15, 31, 63, 127 or 255");
  }
  length_ = static_cast<std::uint32_t>(bits.size());
  if (const auto ones = std::ranges::count(bits, '1'); ones != packets()) {
    fail(Fault::invalid_sequence, "sequence ", bits, " is not invertible by the Hadamard ",
         "transform: it opens the gate ", ones, " times instead of ", packets());
  }
  for (std::uint32_t position = 0; position < length_; ++position) {
    std::uint32_t shared = 0;
    for (std::uint32_t opening = 0; opening < length_; ++opening) {
      if (bits[opening] == '0') continue;
      reached_.push_back(static_cast<std::uint8_t>((position + opening) % length_));
      if (bits[reached_.back()] == '1') ++shared;
    }
    if (position > 0 && shared != packets() / 2) {
      fail(Fault::invalid_sequence, "sequence ", bits, " is not invertible by the Hadamard ",
           "transform: shifted by ", position, ", it shares ", shared,
           " openings with itself instead of ", packets() / 2);
    }
  }
}

std::uint32_t Sequence::scans_per_element(std::uint32_t scans) const {
  if (scans == 0 || scans % length_ != 0) {
    fail(Fault::invalid_sequence, "the sequence's ", length_,
         " elements do not divide the frame's ", scans, " scans");
  }
  return scans / length_;
}

std::optional<std::string> pnnl_sequence(int order) {
  switch (order) {
    case 4:
      return "100110101111000";
    case 5:
      return "1001011001111100011011101010000";
    case 6:
      return "111111000001000011000101001111010001110010010110111011001101010";
    default:
      return std::nullopt;
  }
}

std::optional<int> order_named(const std::string& text) {
  const std::string name = lower_case(text.substr(text.find_last_of("\\/") + 1));
  return name.find("bit") <= 2 ? std::optional(name[0] - '0') : std::nullopt;
}

std::string sequence_bits(const std::string& text) {
  return pnnl_sequence(order_named(text).value_or(0)).value_or(text);
}

std::string standard_sequence(int order) {
  if (order < 3 || order > 8) {
    fail(Fault::invalid_sequence, "the sequence order is ", order, "; it must be 3 to 8");
  }
  if (auto known = pnnl_sequence(order)) return *known;
  // Feedback masks of primitive polynomials, for a shift register in Galois form.
  constexpr std::array<unsigned, 9> feedback{0, 0, 0, 0x6, 0xc, 0x14, 0x30, 0x60, 0xb8};
  std::string bits;
  unsigned state = 1;
  do {
    const bool open = (state & 1U) != 0;
    bits += open ? '1' : '0';
    state = (state >> 1U) ^ (open ? feedback.at(static_cast<std::size_t>(order)) : 0);
  } while (state != 1);
  return bits;
}

}  // namespace driftd
