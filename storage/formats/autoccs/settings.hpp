#pragma once

// AutoCCS's configuration and lists. Every failure is a bad_file Error that names the file.

#include <map>

#include "acquisition/chemistry/mobility.hpp"
#include "acquisition/frame/frame.hpp"
#include "storage/formats/tables/table.hpp"

namespace driftd::autoccs {

/// Adds |charge| times `mass_da`, or takes that off for a negative charge.
struct Adduct {
  std::string label;
  double mass_da = 0;
  int charge = 0;
};

class Settings {
 public:
  explicit Settings(const std::filesystem::path& path);

  [[nodiscard]] std::string text(const std::string& key) const;
  [[nodiscard]] double number(const std::string& key, std::optional<double> usual = {}) const;
  [[nodiscard]] const std::vector<Adduct>& adducts() const { return adducts_; }

 private:
  std::string file_;
  std::map<std::string, std::string> values_;
  std::vector<Adduct> adducts_;
};

struct Compound {
  std::string id;
  std::string name;
  double mass_da = 0;
  /// A regular expression for the paths of its files.
  std::string file_pattern;
  Polarity polarity = Polarity::unknown;
  /// If both are given, no files are searched.
  std::string raw_file;
  std::string metadata_file;
};

std::vector<Compound> read_compounds(const std::filesystem::path& path, const Warn& warn);

struct FrameFacts {
  double id = 0;
  double field_number = 0;
  Conditions conditions;
};

std::vector<FrameFacts> read_frame_metadata(const std::filesystem::path& path, const Warn& warn);

struct SampleFacts {
  std::string file;
  Polarity polarity = Polarity::unknown;
  std::string type;
  /// In seconds, or just the order of the runs.
  std::optional<double> time;
  /// The calibrant run, if the sheet names it.
  std::string calibrant;
};

struct SampleColumns {
  std::string file = "RawFileNameNew";
  std::string type = "SampleType";
  std::string polarity = "IonPolarity";
};

std::vector<SampleFacts> read_samples(const std::filesystem::path& path, const SampleColumns& names,
                                      const Warn& warn);

}  // namespace driftd::autoccs
