#include "storage/formats/tables/headings.hpp"

#include <algorithm>
#include <array>

#include "acquisition/support/text.hpp"

namespace driftd {
namespace {

bool is_plain(char c) {
  return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9');
}

/// Whether one letter more, less or other, or two swapped, makes them the same.
bool one_slip_apart(std::string_view a, std::string_view b) {
  for (; !a.empty() && !b.empty() && a.front() == b.front(); b.remove_prefix(1)) a.remove_prefix(1);
  for (; !a.empty() && !b.empty() && a.back() == b.back(); b.remove_suffix(1)) a.remove_suffix(1);
  return (a.size() <= 1 && b.size() <= 1) ||
         (a.size() == 2 && b.size() == 2 && a[0] == b[1] && a[1] == b[0]);
}

}  // namespace

std::string column_key(std::string_view heading) {
  std::string key = lower_case(heading.substr(0, heading.find_first_of("([", 1)));
  std::erase_if(key, [](char c) { return !is_plain(c); });
  return key;
}

bool take_front(std::string_view& key, std::initializer_list<std::string_view> words) {
  const auto* word =
      std::ranges::find_if(words, [&](std::string_view one) { return key.starts_with(one); });
  if (word != words.end()) key.remove_prefix(word->size());
  return word != words.end();
}

bool heading_matches(std::string_view heading, std::string_view name) {
  const std::string key = column_key(heading);
  return name.starts_with('*') ? key.ends_with(column_key(name)) : key == column_key(name);
}

bool heading_resembles(std::string_view heading, const ColumnNames& names) {
  const std::string key = column_key(heading);
  if (key.starts_with("product") || key.starts_with("fragment")) return false;
  const std::string best = column_key(names.front());
  const auto holds = [&](std::string_view name) {
    const std::string part = column_key(name);
    if (part.size() >= 5 && one_slip_apart(key, part)) return true;
    // A short word is too often a piece of another.
    return part.size() >= 6
               ? key.find(part) != std::string::npos
               : part == best && part.size() > 1 && (key.starts_with(part) || key.ends_with(part));
  };
  return std::ranges::any_of(names, holds);
}

std::string unit_key(std::string_view text) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> plainer{{{"\u00c5", "a"},
                                                                                  {"\u212b", "a"},
                                                                                  {"\u00e5", "a"},
                                                                                  {"\u00b2", "2"},
                                                                                  {"\u00b5", "u"},
                                                                                  {"\u03bc", "u"}}};
  std::string key = lower_case(text);
  for (const auto& [sign, letter] : plainer) {
    for (auto at = key.find(sign); at != std::string::npos; at = key.find(sign, at))
      key.replace(at, sign.size(), letter);
  }
  std::erase_if(key, [](char c) { return !is_plain(c); });
  return key;
}

std::string unit_in_heading(std::string_view heading) {
  const std::size_t bracket = heading.find_last_of("([");
  return bracket == std::string_view::npos || bracket == 0 ? "" : unit_key(heading.substr(bracket));
}

bool is_unit(std::string_view cell) {
  constexpr auto units = std::to_array<std::string_view>(
      {"a2",     "sqa", "nm2", "ms",    "msec", "us",   "usec",  "s",    "sec",
       "min",    "da",  "u",   "amu",   "gmol", "th",   "mz",    "ppm",  "e",
       "counts", "au",  "cps", "vscm2", "1k0",  "unit", "units", "none", "text",
       "pm",     "nm",  "um",  "mm",    "pgml", "ngml", "ugml",  "mgml"});
  const std::string key = unit_key(cell);
  // Such as a dash, for a column that has none.
  return key.empty() || std::ranges::count(units, key) > 0;
}

}  // namespace driftd
