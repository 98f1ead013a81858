#pragma once

#include "acquisition/chemistry/mobility.hpp"
#include "storage/formats/tables/table.hpp"

// The columns that several kinds of table share.
namespace driftd::columns {

// NOLINTBEGIN(cert-err58-cpp)
inline const ColumnNames name{"name",     "compound name", "compound",   "neutral name", "target",
                              "molecule", "analyte",       "metabolite", "compound id",  "id"};
inline const ColumnNames mz{"mz",     "theoretical mz", "precursor mz", "mass to charge",
                            "ion mz", "*peak mz"};
inline const ColumnNames charge{"z", "charge", "charge state", "*peak charge"};
inline const ColumnNames ccs{"ccs",          "ccs_a2",  "reference ccs", "ccs ref",
                             "dtccs",        "dtccsn2", "ccs n2",        "collision cross section",
                             "cross section"};
inline const ColumnNames polarity{"polarity",     "ionization", "ionisation",
                                  "ion polarity", "ion mode",   "mode"};
inline const ColumnNames formula{"formula", "neutral formula", "molecular formula",
                                 "chemical formula", "sum formula"};
inline const ColumnNames neutral_mass{"neutral mass", "neutral_mass_da", "exact mass",
                                      "monoisotopic mass", "mass"};
inline const ColumnNames adduct{"adduct", "adducts", "ion species", "species", "precursor type"};
inline const ColumnNames arrival{"arrival_ms", "arrival time", "arrival", "drift time",
                                 "drift_ms",   "dt",           "*peak rt"};
// NOLINTEND(cert-err58-cpp)

/// From the polarity column, or else from the sign of a negative charge.
inline Polarity polarity_in(const Table& table, const TextRow& row, Table::Column column,
                            int signed_charge) {
  const std::string text = Table::text(row, column);
  if (text.empty()) return signed_charge < 0 ? Polarity::negative : Polarity::unknown;
  return table.at(row, column, [&] { return parse_polarity(text); });
}

}  // namespace driftd::columns
