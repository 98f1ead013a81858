#pragma once

#include <memory>
#include <string>
#include <vector>

#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/identification/trend.hpp"
#include "acquisition/ions/ion.hpp"

namespace driftd {

/// One conformer of one ion whose CCS is known.
struct LibraryEntry {
  std::string name;
  std::string adduct;
  double mz = 0;
  /// Without its sign; 0 for any.
  int charge = 0;
  Polarity polarity = Polarity::unknown;
  double ccs_a2 = 0;
  double ccs_sd_a2 = 0;
  double gas_mass_da = 0;
  /// Empty without a formula.
  std::vector<float> isotopes;
  std::string chemical_class;
  std::string subclass;

  bool operator==(const LibraryEntry&) const = default;
};

/// A library as it is read, sent and stored.
struct Library {
  std::string name;
  std::vector<LibraryEntry> entries;

  bool operator==(const Library&) const = default;
};

inline constexpr std::size_t max_library_entries = 200'000;

/// Each throws a bad_setting or over_limit Error that names what is wrong.
void check_entry(const LibraryEntry& entry);
void check_library(const Library& library);

/// An entry that an ion could be, going by everything but its CCS.
struct Candidate {
  std::string name;
  std::string adduct;
  std::string library;
  double library_ccs_a2 = 0;
  double library_ccs_sd_a2 = 0;
  double mass_error_ppm = 0;
  /// The log of how likely the ion's m/z and isotopes are for this entry, at most 0.
  double mass_score = 0;
  /// Of the ion against the entry, if the ion has a CCS.
  std::optional<double> ccs_error_percent;
  bool ruled_out = false;

  bool operator==(const Candidate&) const = default;
};

/// A library made ready for searching. It never changes, so any thread may use it.
class LibraryIndex {
 public:
  /// The library must have passed check_library.
  explicit LibraryIndex(Library library);

  [[nodiscard]] const Library& library() const { return library_; }
  /// Of the classes and subclasses with enough entries in that gas.
  [[nodiscard]] std::vector<Trend> trends(const Gas& gas) const;

  struct Query {
    Polarity polarity = Polarity::unknown;
    Gas gas;
    double tolerance_ppm = 30;
    double min_isotope_score = 0.4;
  };
  void append_candidates(const Ion& ion, const Query& query, std::vector<Candidate>& found) const;

 private:
  Library library_;
  /// Of the entries, which are in this order.
  std::vector<double> mz_;
  std::vector<std::pair<Gas, Trend>> trends_;
};

using Libraries = std::vector<std::shared_ptr<const LibraryIndex>>;

}  // namespace driftd
