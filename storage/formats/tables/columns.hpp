#pragma once

#include "acquisition/chemistry/targets.hpp"
#include "storage/formats/tables/table.hpp"

// The columns that several kinds of table share.
namespace driftd::columns {

// NOLINTBEGIN(cert-err58-cpp)
// Those that begin with "precursor" are Skyline's, those with "row" or * are MZmine's, and those
// with "average" are the Compendium's.
inline const ColumnNames name{"name",          "compound name",
                              "compound",      "neutral name",
                              "target",        "molecule",
                              "molecule name", "precursor name",
                              "analyte",       "metabolite",
                              "row identity",  "compound_db_identity:compound_name",
                              "compound id",   "id"};
inline const ColumnNames mz{
    "mz",     "theoretical mz",          "precursor mz", "mass to charge", "ion mz",
    "row mz", "average experimental mz", "*peak mz"};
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
                             "precursor ccs",
                             "row ccs",
                             "ccs_sqa",
                             "scaled ccs",
                             "average experimental ccs"};
inline const ColumnNames ccs_sd{"ccs_sd_a2", "ccs sd", "sd", "standard deviation", "std dev"};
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
inline const ColumnNames chemical_class{"class", "main class", "chemical class", "compound class",
                                        "molecular class"};
// NOLINTEND(cert-err58-cpp)

/// The columns of a compound's identifiers. Of two that mean the same, neither is used.
class IdentifierColumns {
 public:
  IdentifierColumns(const Table& table, const Warn& warn);
  /// One that is too long for a message is left out.
  [[nodiscard]] Identifiers of(const TextRow& row) const;

 private:
  std::vector<std::pair<std::string Identifiers::*, Table::Column>> columns_;
};

/// How many Å² the unit is, if it is one of CCS in any spelling.
std::optional<double> a2_of_unit(std::string_view unit);

/// In Å², from that or from nm². The unit may stand in the heading or in the cell.
std::optional<double> ccs_in(const Table& table, const TextRow& row, Table::Column column);

/// In ms, by the column's unit or by that in a column beside it.
std::optional<double> arrival_in(const Table& table, const TextRow& row, std::size_t column);

/// From the polarity column, or else from the sign of a negative charge.
Polarity polarity_in(const Table& table, const TextRow& row, Table::Column column,
                     int signed_charge);

}  // namespace driftd::columns
