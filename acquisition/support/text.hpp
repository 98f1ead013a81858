#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "acquisition/support/error.hpp"

namespace driftd {

std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);

/// The trimmed pieces between any of the separators, empty ones too. None for an empty text.
std::vector<std::string> split_at(std::string_view text, std::string_view separators);

/// The opposite, with the separator between each two.
std::string joined_by(const std::vector<std::string>& pieces, std::string_view separator);

/// The finite number that the whole of `text` spells, with a decimal point.
std::optional<double> parse_number(std::string_view text);

/// `value` with a fixed number of decimals.
std::string decimals(double value, int digits);
/// The same, with a plus before a positive one.
std::string with_sign(double value, int digits);

/// `text` with control characters written as \xNN, so that it cannot forge a line of a log or
/// steer a terminal.
std::string printable(std::string_view text);

/// `text` made fit to stand in an XML or HTML attribute.
std::string escaped_markup(std::string_view text);

/// The length of the UTF-8 character that `text` starts with, or 0 if that is not valid.
std::size_t utf8_length(std::string_view text);
/// That character, or the first byte if it is not valid.
std::string_view first_character(std::string_view text);

/// `text` with each byte that is not valid UTF-8 replaced, as file names may need.
std::string valid_utf8(std::string_view text);
/// As many whole characters as fit into so many bytes.
std::string_view start_within(std::string_view text, std::size_t bytes);

/// The spellings of an enumeration, as users type and read them.
template <class Enum, std::size_t N>
using Names = std::array<std::pair<Enum, std::string_view>, N>;

template <class Enum, std::size_t N>
std::string name_of(const Names<Enum, N>& names, Enum value) {
  for (const auto& [candidate, name] : names) {
    if (candidate == value) return std::string(name);
  }
  return {};
}

/// Ignores letter case. Throws a bad_setting Error that lists the choices for `what`.
template <class Enum, std::size_t N>
Enum value_named(const Names<Enum, N>& names, std::string_view text, std::string_view what) {
  std::string choices;
  for (const auto& [value, name] : names) {
    if (lower_case(name) == lower_case(text)) return value;
    choices += (choices.empty() ? "" : ", ") + std::string(name);
  }
  fail(Fault::bad_setting, "unknown ", what, " '", text, "'; choose one of: ", choices);
}

}  // namespace driftd
