#pragma once

#include <deque>
#include <map>

#include "acquisition/run/run_info.hpp"
#include "storage/io/xml.hpp"

namespace driftd::mzml {

/// One binary array, still encoded.
struct Array {
  std::string base64;
  std::string type;
  bool zlib = false;
  /// To milliseconds, for drift times.
  double unit = 1;

  /// Throws a bad_file Error.
  [[nodiscard]] std::vector<double> values() const;
};

struct Spectrum {
  /// From 1. Spectra of one drift cycle share it.
  std::uint32_t frame = 0;
  std::optional<double> stated_frame;
  int level = 1;
  Polarity polarity = Polarity::unknown;
  double start_s = 0;
  double highest_mz = 0;
  std::optional<double> collision_energy_ev;
  /// Either the whole spectrum has a drift time, or each point has.
  std::optional<double> drift_ms;
  Array drift;
  Array mz;
  Array intensity;
  /// The user parameters that are numbers.
  std::map<std::string, double> extras;
};

/// The mass spectra of an mzML file, in order. Failures are bad_file Errors.
class SpectrumStream {
 public:
  explicit SpectrumStream(const std::filesystem::path& path);

  std::optional<Spectrum> next();
  /// Complete once a spectrum has been read.
  [[nodiscard]] const RunInfo& info() const { return info_; }
  [[nodiscard]] double progress() const { return reader_.progress(); }

 private:
  struct Term {
    std::string accession;
    std::string value;
    std::string unit;
  };

  void start(const XmlReader::Element& element);
  void end(std::string_view name, std::string_view text);
  void apply(const Term& term);
  void apply_to_array(const Term& term);
  void apply_own(std::string_view name, std::string_view value);
  void complete();

  RunInfo info_;
  std::map<std::string, std::vector<Term>, std::less<>> groups_;
  std::vector<Term>* group_ = nullptr;
  bool is_mzml_ = false;
  bool in_spectrum_ = false;
  bool in_array_ = false;
  Spectrum spectrum_;
  Array array_;
  Array* array_target_ = nullptr;
  Spectrum previous_;
  std::deque<Spectrum> ready_;
  XmlReader reader_;
};

}  // namespace driftd::mzml
