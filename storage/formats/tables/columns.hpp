#pragma once

#include "acquisition/chemistry/mobility.hpp"
#include "storage/formats/tables/table.hpp"

// The columns that several kinds of table share.
namespace driftd::columns {

// NOLINTBEGIN(cert-err58-cpp)
// Those that begin with "precursor" are Skyline's, and those with "row" or * are MZmine's.
inline const ColumnNames name{"name",          "compound name",
                              "compound",      "neutral name",
                              "target",        "molecule",
                              "molecule name", "precursor name",
                              "analyte",       "metabolite",
                              "row identity",  "compound_db_identity:compound_name",
                              "compound id",   "id"};
inline const ColumnNames mz{"mz",     "theoretical mz", "precursor mz", "mass to charge",
                            "ion mz", "row mz",         "*peak mz"};
inline const ColumnNames charge{"z",          "charge",      "charge state", "precursor charge",
                                "row charge", "*peak charge"};
inline const ColumnNames ccs{"ccs",
                             "ccs_a2",
                             "reference ccs",
                             "ccs ref",
                             "dtccs",
                             "dtccsn2",
                             "ccs n2",
                             "collision cross section",
                             "collisional cross section",
                             "cross section",
                             "explicit collisional cross section",
                             "row ccs"};
inline const ColumnNames ccs_sd{"ccs_sd_a2", "ccs sd", "sd", "standard deviation"};
inline const ColumnNames polarity{"polarity",     "ionization", "ionisation",
                                  "ion polarity", "ion mode",   "mode"};
inline const ColumnNames formula{"formula",          "neutral formula",   "molecular formula",
                                 "molecule formula", "precursor formula", "chemical formula",
                                 "sum formula"};
inline const ColumnNames neutral_mass{"neutral mass", "neutral_mass_da", "exact mass",
                                      "monoisotopic mass", "mass"};
inline const ColumnNames adduct{"adduct",  "adducts",        "ion species",
                                "species", "precursor type", "precursor adduct"};
// Older MZmine has no mobility, and its users give it drift times as retention times.
inline const ColumnNames arrival{"arrival_ms",       "arrival time", "arrival",
                                 "drift time",       "drift_ms",     "dt",
                                 "row ion mobility", "ion mobility", "explicit ion mobility",
                                 "*peak rt"};
// NOLINTEND(cert-err58-cpp)

/// In Å², from a column in that or in nm².
inline std::optional<double> ccs_in(const Table& table, const TextRow& row, Table::Column column) {
  const auto value = table.number(row, column);
  return value && table.unit(column) == "nm2" ? std::optional(*value * 100) : value;
}

/// In ms, by the column's unit or by that in a column beside it.
inline std::optional<double> arrival_in(const Table& table, const TextRow& row,
                                        std::size_t column) {
  const std::string own =
      unit_key(Table::text(row, table.find({"*ion mobility unit", "*ion mobility units"})));
  const std::string unit = own.empty() ? table.unit(column) : own;
  if (unit.find("k0") != std::string::npos || unit.find("vs") != std::string::npos ||
      unit.starts_with("compensation"))
    fail(Fault::bad_file, table.place(row, column),
         ": it is a mobility or a voltage, and not a time");
  const double factor = unit == "us" || unit == "usec" ? 1e-3
                        : unit == "s" || unit == "sec" ? 1e3
                                                       : 1;
  const auto value = table.number(row, column);
  return value ? std::optional(*value * factor) : value;
}

/// From the polarity column, or else from the sign of a negative charge.
inline Polarity polarity_in(const Table& table, const TextRow& row, Table::Column column,
                            int signed_charge) {
  const std::string text = Table::text(row, column);
  if (text.empty()) return signed_charge < 0 ? Polarity::negative : Polarity::unknown;
  return table.at(row, column, [&] { return parse_polarity(text); });
}

}  // namespace driftd::columns
