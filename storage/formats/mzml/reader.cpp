#include "storage/formats/mzml/reader.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "storage/formats/mzml/binary_array.hpp"
#include "storage/formats/spectra/run.hpp"
#include "storage/io/dates.hpp"
#include "storage/io/xml.hpp"

namespace driftd::mzml {
namespace {

using spectra::Spectrum;

// Accessions of the PSI-MS and unit ontologies.
using Terms = std::initializer_list<std::string_view>;

bool among(std::string_view accession, Terms terms) {
  return std::ranges::find(terms, accession) != terms.end();
}

double milliseconds_in(std::string_view unit, double otherwise) {
  if (unit == "UO:0000031" || unit == "MS:1000038") return 60'000;
  if (unit == "UO:0000010" || unit == "MS:1000039") return 1000;
  if (unit == "UO:0000029") return 0.001;
  return unit == "UO:0000028" ? 1 : otherwise;
}

/// The number after "name=" in a spectrum's id.
std::optional<double> number_in_id(std::string_view id, std::string_view name) {
  const std::size_t at = id.find(name);
  if (at == std::string_view::npos) return std::nullopt;
  id.remove_prefix(at + name.size());
  return parse_number(id.substr(0, id.find(' ')));
}

// Converters give a frame's scans one start time, or each its own within the drift cycle. Some
// write the drift time there.
bool start_is_drift_time(const Spectrum& spectrum) {
  const auto is_it = [&](double start) {
    return std::abs(start - spectrum.drift_ms.value_or(-1)) < 1e-4;
  };
  return is_it(spectrum.start_s / 60) || is_it(spectrum.start_s);
}

bool continues_frame(const Spectrum& before, const Spectrum& now) {
  // A trap's frame may come as several spectra, each with an array of 1/K0.
  const bool scans = (now.drift_ms && before.drift_ms) || (now.trapped && now.stated_frame);
  if (before.frame == 0 || !scans || now.kind != before.kind || now.function != before.function ||
      now.polarity != before.polarity || now.stated_frame != before.stated_frame) {
    return false;
  }
  if (now.trapped) return now.stated_frame || std::abs(now.start_s - before.start_s) < 1e-6;
  const double step_ms = now.drift_ms.value_or(0) - before.drift_ms.value_or(0);
  return now.stated_frame ||
         (step_ms > 0 && (std::abs(now.start_s - before.start_s) < 0.002 * step_ms + 0.005 ||
                          (start_is_drift_time(now) && start_is_drift_time(before))));
}

class SpectrumStream final : public spectra::Source {
 public:
  explicit SpectrumStream(const std::filesystem::path& path)
      : reader_(
            path, [this](const XmlReader::Element& element) { start(element); },
            [this](std::string_view name, std::string_view text) { end(name, text); }) {}

  [[nodiscard]] RunInfo info() const override { return info_; }
  [[nodiscard]] double progress() const override { return reader_.progress(); }
  [[nodiscard]] std::vector<std::string> remarks() const override {
    if (!unit_assumed_) return {};
    return {
        "its mobility arrays state no unit; their values can be drift times in ms, and are "
        "taken for that"};
  }

  std::optional<Spectrum> next() override {
    try {
      while (ready_.empty() && reader_.advance()) {
      }
    } catch (const Error& error) {
      if (previous_.frame == 0) throw;
      fail(Fault::bad_file, error.what(), ", in or after frame ", previous_.frame);
    }
    if (ready_.empty()) return std::nullopt;
    Spectrum spectrum = std::move(ready_.front());
    ready_.pop_front();
    return spectrum;
  }

 private:
  struct Term {
    std::string accession;
    std::string value;
    std::string unit;
  };

  void start(const XmlReader::Element& element) {
    const std::string_view name = element.name();
    if (!std::exchange(is_mzml_, true) && name != "mzML" && name != "indexedmzML") {
      fail(Fault::bad_file, "it is XML, but not mzML");
    }
    if (name == "cvParam") {
      Term term{std::string(element["accession"]), std::string(element["value"]),
                std::string(element["unitAccession"])};
      if (group_ != nullptr) return group_->push_back(std::move(term));
      apply(term);
    } else if (name == "userParam") {
      apply_own(element["name"], element["value"]);
    } else if (name == "referenceableParamGroup") {
      group_ = &groups_[std::string(element["id"])];
    } else if (name == "referenceableParamGroupRef") {
      for (const Term& term : groups_[std::string(element["ref"])]) apply(term);
    } else if (name == "run") {
      set_start(info_, element["startTimeStamp"]);
    } else if (name == "spectrum") {
      in_spectrum_ = true;
      spectrum_ = {};
      spectrum_.stated_frame = number_in_id(element["id"], "frame=");
      spectrum_.function = static_cast<int>(
          std::clamp(number_in_id(element["id"], "function=").value_or(0), 0.0, 1000.0));
    } else if (name == "binaryDataArray") {
      in_array_ = true;
      array_ = {};
      array_target_ = nullptr;
      unitless_ = false;
    }
  }

  void apply(const Term& term) {
    if (!in_spectrum_) return;
    if (in_array_) return apply_to_array(term);
    const auto number = [&] { return xml_number(term.accession, term.value); };
    const std::string& accession = term.accession;
    if (accession == "MS:1000511" && number() > 1 && spectrum_.kind == FrameKind::precursor)
      spectrum_.kind = FrameKind::fragment;
    if (accession == "MS:1000928") spectrum_.kind = FrameKind::mass_calibration;
    if (accession == "MS:1000016")
      spectrum_.start_s = number() * milliseconds_in(term.unit, 60'000) / 1000;
    if (among(accession, {"MS:1002476", "MS:1002815"}))
      spectrum_.drift_ms = number() * drift_unit(term);
    if (accession == "MS:1000127") spectrum_.centroids = true;
    if (accession == "MS:1000045") spectrum_.collision_energy_ev = std::abs(number());
    if (accession == "MS:1000500") spectrum_.highest_mz = number();
    if (accession == "MS:1000130") spectrum_.polarity = Polarity::positive;
    if (accession == "MS:1000129") spectrum_.polarity = Polarity::negative;
  }

  /// Notes whether it is a 1/K0, which has only one unit.
  double drift_unit(const Term& term) {
    spectrum_.trapped =
        term.unit == "MS:1002814" ||
        among(term.accession, {"MS:1002815", "MS:1003006", "MS:1003008", "MS:1003155"});
    if (spectrum_.trapped) return 1;
    const double unit = milliseconds_in(term.unit, term.unit.empty() ? 1 : 0);
    if (unit == 0) fail(Fault::bad_file, "its mobility is in ", term.unit, ", which is no time");
    return unit;
  }

  void apply_to_array(const Term& term) {
    const std::string& accession = term.accession;
    array_.apply(accession);
    if (accession == "MS:1000514") array_target_ = &spectrum_.mz;
    if (accession == "MS:1000515") array_target_ = &spectrum_.intensity;
    if (among(accession, {"MS:1002477", "MS:1003153", "MS:1003156", "MS:1002816", "MS:1002893",
                          "MS:1003007", "MS:1003154", "MS:1003006", "MS:1003008", "MS:1003155"})) {
      array_target_ = &spectrum_.drift;
      array_.unit = drift_unit(term);
      unitless_ = term.unit.empty() && !spectrum_.trapped;
    }
  }

  // Inverse mobilities lie around 1, times in seconds below that, and scan numbers are whole.
  void check_unitless() {
    const std::vector<double> values = unit_assumed_ ? std::vector<double>{} : array_.values();
    if (values.empty()) return;
    const bool small = std::ranges::max(values) < 2.5;
    if (small || std::ranges::all_of(
                     values, [](double one) { return std::abs(one - std::round(one)) < 1e-6; })) {
      fail(Fault::bad_file, "its mobility array states no unit, and its values look like ",
           small ? "inverse mobilities or seconds" : "scan numbers",
           "; convert it again with drift times in ms, or with 1/K0");
    }
    unit_assumed_ = true;
  }

  void apply_own(std::string_view name, std::string_view value) {
    const auto number = parse_number(value);
    if (in_spectrum_ && name == "drift time" && number) spectrum_.drift_ms = number;
    if (in_spectrum_ && number) spectrum_.extras[std::string(name)] = *number;
    if (name == "ramp_calibration") spectrum_.ramp_calibration = value;
    if (name == "tube_length_cm") info_.tube_length_cm = number;
    if (name == "drift_gas") info_.gas = value;
    if (name == "instrument_name") info_.instrument = value;
  }

  void end(std::string_view name, std::string_view text) {
    if (name == "binary" && in_spectrum_ && array_target_ != nullptr) {
      array_.base64 = text;
      if (unitless_) check_unitless();
      *array_target_ = [array = std::move(array_)] { return array.values(); };
      array_target_ = nullptr;
    } else if (name == "binaryDataArray") {
      in_array_ = false;
    } else if (name == "referenceableParamGroup") {
      group_ = nullptr;
    } else if (name == "spectrum") {
      in_spectrum_ = false;
      complete();
    }
  }

  void complete() {
    Spectrum& now = spectrum_;
    // With an array, the scan's own drift time is only the middle of all.
    if (now.drift) now.drift_ms.reset();
    const bool has_drift = now.drift || now.drift_ms;
    // Sums over a frame come between its scans, and UV spectra have no m/z.
    if (!has_drift && (!now.mz || (now.function == 0 && now.kind != FrameKind::mass_calibration)))
      return;
    for (spectra::Values* values : {&now.mz, &now.intensity}) {
      if (!*values) *values = [] { return std::vector<double>{}; };
    }
    now.frame = previous_.frame + (continues_frame(previous_, now) ? 0 : 1);
    previous_ = {now.frame, now.stated_frame, now.kind, now.function, now.polarity, now.start_s, 0,
                 {},        now.drift_ms};
    if (start_is_drift_time(now) && now.frame == 1) now.start_s = 0;
    ready_.push_back(std::move(now));
  }

  RunInfo info_;
  std::map<std::string, std::vector<Term>, std::less<>> groups_;
  std::vector<Term>* group_ = nullptr;
  bool is_mzml_ = false;
  bool in_spectrum_ = false;
  bool in_array_ = false;
  Spectrum spectrum_;
  BinaryArray array_;
  spectra::Values* array_target_ = nullptr;
  bool unitless_ = false;
  bool unit_assumed_ = false;
  Spectrum previous_;
  std::deque<Spectrum> ready_;
  XmlReader reader_;
};

}  // namespace

std::unique_ptr<RawFile> open_run(const std::filesystem::path& path) {
  return spectra::open_run(path, [&] { return std::make_unique<SpectrumStream>(path); });
}

}  // namespace driftd::mzml
