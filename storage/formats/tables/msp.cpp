#include "storage/formats/tables/msp.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "acquisition/support/text.hpp"
#include "storage/formats/tables/columns.hpp"

namespace driftd {
namespace {

/// A column of the table, and its keys as NIST, MS-DIAL and MoNA spell them.
struct MspColumn {
  std::string_view heading;
  std::array<std::string_view, 3> keys;
};

constexpr auto msp_columns = std::to_array<MspColumn>({
    {"name", {"name"}},
    {"ccs", {}},
    {"gas", {"driftgas", "gas", "ccsgas"}},
    {"rt", {"retentiontime", "rt"}},
    {"adduct", {"precursortype", "adduct", "adductionname"}},
    {"unit", {"ccsunit", "ccsunits"}},
    {"mz", {"precursormz"}},
    {"charge", {"precursorcharge"}},
    {"formula", {"formula"}},
    {"polarity", {"ionmode"}},
    {"class", {"ontology", "compoundclass"}},
    {"inchi key", {"inchikey"}},
    {"inchi", {"inchi"}},
    {"smiles", {"smiles"}},
    {"cas", {"casno", "cas"}},
});
enum : std::uint8_t { msp_name, msp_ccs, msp_gas, msp_retention, msp_adduct, msp_unit };

/// One of the CCS that an entry may give.
struct StatedMspCcs {
  std::string value;
  bool in_helium = false;
  /// If its key names one.
  std::string adduct;
  /// 0 for a line of its own, 1 in a comment, and 2 behind other words there.
  int remoteness = 0;
};

/// If the key is that of a CCS, with any adduct, gas and unit: CCS_SqA, "DTCCS [M+H]+ He (nm²)".
std::optional<StatedMspCcs> ccs_stated(std::string key, std::string value, int remoteness) {
  StatedMspCcs ccs{.remoteness = remoteness};
  if (const std::size_t close = key.find(']'), open = key.rfind('[', close);
      close != std::string::npos && open != std::string::npos && key.find('M', open) < close) {
    ccs.adduct = key.substr(open, close + 1 - open);
    key.erase(open, key.find_first_not_of("0123456789+-", close + 1) - open);
  }
  const std::string whole = unit_key(key);
  std::string_view rest = whole;
  take_front(rest, {"dt", "tw", "tims", "precursor", "experimental"});
  if (!take_front(rest, {"ccs", "collisioncrosssection", "collisionalcrosssection"})) return {};
  take_front(rest, {"value"});
  ccs.in_helium = take_front(rest, {"helium", "he"});
  take_front(rest, {"nitrogen", "n2"});
  const auto unit_a2 = columns::a2_of_unit(rest);
  if (const std::size_t gas = value.find('('); gas != std::string::npos) {
    const std::string name = unit_key(value.substr(gas));
    ccs.in_helium = ccs.in_helium || name == "he" || name == "helium";
    if (ccs.in_helium || name == "n2") value = trimmed(value.substr(0, gas));
  }
  // A value of -1 is MS-DIAL's word for none.
  if ((!rest.empty() && !unit_a2) || value.empty() || parse_number(value).value_or(1) <= 0)
    return {};
  ccs.value = unit_a2 > 1 && value.find("nm") == std::string::npos ? value + " nm2" : value;
  return ccs;
}

/// The number that a text starts with, and any nm² or gas behind it.
std::string value_in_comment(std::string_view text) {
  std::size_t end = std::min(text.size(), text.find_first_not_of("0123456789.,e+"));
  while (end > 0 && (text[end - 1] < '0' || text[end - 1] > '9')) --end;
  const std::string_view rest = trimmed(text.substr(end));
  return end == 0 ? ""
                  : concat(text.substr(0, end), rest.starts_with("nm") ? " nm2" : "",
                           lower_case(rest.substr(0, 10)).find("(he") != std::string::npos ? " (He)"
                                                                                           : "");
}

/// Some libraries give it in a comment, as CCS=140.9.
void add_ccs_in_comment(std::string_view comment, std::vector<StatedMspCcs>& stated) {
  constexpr std::size_t longest_key = 40;
  for (const std::string& part : split_at(comment, ";\"")) {
    for (std::size_t at = 0; (at = part.find('=', at + 1)) != std::string::npos;) {
      const std::string value = value_in_comment(trimmed(std::string_view(part).substr(at + 1)));
      // The key may have several words.
      for (std::size_t first = at - std::min(at, longest_key); first < at; ++first) {
        if (first > 0 && part[first - 1] != ' ') continue;
        if (auto ccs = ccs_stated(part.substr(first, at - first), value, first == 0 ? 1 : 2))
          stated.push_back(std::move(*ccs));
      }
    }
  }
}

/// Takes the plainest that is of the entry's own adduct, in nitrogen if there is one.
void choose_ccs(std::vector<StatedMspCcs> stated, std::vector<std::string>& cells) {
  std::erase_if(stated, [&](const StatedMspCcs& one) {
    return !one.adduct.empty() && !cells[msp_adduct].empty() &&
           cells[msp_adduct].find(one.adduct) == std::string::npos;
  });
  const auto best = std::ranges::min_element(
      stated, {}, [](const StatedMspCcs& one) { return std::pair(one.remoteness, one.in_helium); });
  if (best == stated.end()) return;
  const bool in_nm2 =
      columns::a2_of_unit(cells[msp_unit]) > 1 && best->value.find("nm") == std::string::npos;
  cells[msp_ccs] = best->value + (in_nm2 ? " nm2" : "");
  if (best->in_helium) cells[msp_gas] = "He";
}

}  // namespace

std::vector<TextRow> rows_of_msp(std::string_view text) {
  std::vector<TextRow> rows(1);
  for (const MspColumn& column : msp_columns) rows[0].cells.emplace_back(column.heading);
  std::vector<StatedMspCcs> stated;
  bool in_entry = false;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(line.size());
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
    if (trimmed(line).empty()) in_entry = false;
    const std::size_t colon = line.find(':');
    if (colon == std::string_view::npos || line.starts_with('#')) continue;
    const std::string key = column_key(line.substr(0, colon));
    if (!std::exchange(in_entry, true) || (key == "name" && !rows.back().cells[msp_name].empty())) {
      choose_ccs(std::exchange(stated, {}), rows.back().cells);
      rows.push_back({number, std::vector<std::string>(msp_columns.size())});
    }
    std::vector<std::string>& cells = rows.back().cells;
    const std::string value = tidied(line.substr(colon + 1));
    if (key.starts_with("comment")) add_ccs_in_comment(value, stated);
    if (auto ccs = ccs_stated(std::string(line.substr(0, colon)), value, 0))
      stated.push_back(std::move(*ccs));
    for (std::size_t i = 0; i < cells.size() && !key.empty(); ++i) {
      if (std::ranges::count(msp_columns.at(i).keys, key) > 0) cells[i] = value;
    }
    if (key == "rtinseconds") cells[msp_retention] = value + " s";
  }
  choose_ccs(std::move(stated), rows.back().cells);
  return rows;
}

}  // namespace driftd
