#include "storage/formats/tables/msp.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "acquisition/support/text.hpp"
#include "storage/formats/tables/headings.hpp"

namespace driftd {
namespace {

enum MspColumn : std::uint8_t {
  msp_name,
  msp_mz,
  msp_adduct,
  msp_formula,
  msp_ccs,
  msp_polarity,
  msp_class,
  msp_retention,
  msp_columns
};

/// The number after "CCS=" in a comment, as some libraries give it.
std::string ccs_in_comment(std::string_view comment) {
  const std::string lower = lower_case(comment);
  for (const std::string_view key :
       {"ccs=", "collision cross section=", "collisional cross section="}) {
    const std::size_t at = lower.find(key);
    if (at == std::string::npos ||
        (at > 0 && std::string_view(" ;\"").find(lower[at - 1]) == std::string::npos))
      continue;
    const std::string rest = lower.substr(at + key.size());
    return rest.substr(0, rest.find_first_not_of("0123456789."));
  }
  return {};
}

}  // namespace

std::vector<TextRow> rows_of_msp(std::string_view text) {
  // As NIST, MS-DIAL and MoNA spell them.
  static const std::map<std::string, MspColumn> columns{{"name", msp_name},
                                                        {"precursormz", msp_mz},
                                                        {"precursortype", msp_adduct},
                                                        {"adduct", msp_adduct},
                                                        {"adductionname", msp_adduct},
                                                        {"formula", msp_formula},
                                                        {"ccs", msp_ccs},
                                                        {"collisioncrosssection", msp_ccs},
                                                        {"ionmode", msp_polarity},
                                                        {"ontology", msp_class},
                                                        {"compoundclass", msp_class},
                                                        {"retentiontime", msp_retention},
                                                        {"rt", msp_retention}};
  std::vector<TextRow> rows{
      {0, {"name", "mz", "adduct", "formula", "ccs", "polarity", "class", "rt"}}};
  bool in_entry = false;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(line.size());
    text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
    if (trimmed(line).empty()) in_entry = false;
    const std::size_t colon = line.find(':');
    if (colon == std::string_view::npos || line.starts_with('#')) continue;
    const std::string key = column_key(line.substr(0, colon));
    if (!std::exchange(in_entry, true) || (key == "name" && !rows.back().cells[msp_name].empty()))
      rows.push_back({number, std::vector<std::string>(msp_columns)});
    std::vector<std::string>& cells = rows.back().cells;
    const std::string value = tidied(line.substr(colon + 1));
    if (key.starts_with("comment") && cells[msp_ccs].empty())
      cells[msp_ccs] = ccs_in_comment(value);
    if (const auto column = columns.find(key); column != columns.end())
      cells[column->second] = value;
    if (key == "rtinseconds") cells[msp_retention] = value + " s";
    // MS-DIAL's word for none.
    if (parse_number(cells[msp_ccs]).value_or(1) <= 0) cells[msp_ccs].clear();
  }
  return rows;
}

}  // namespace driftd
