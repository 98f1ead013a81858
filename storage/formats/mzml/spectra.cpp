#include "storage/formats/mzml/spectra.hpp"

#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "storage/io/base64.hpp"
#include "storage/io/dates.hpp"

namespace driftd::mzml {
namespace {

// Accessions of the PSI-MS and unit ontologies.
using Terms = std::initializer_list<std::string_view>;
constexpr std::string_view float32 = "MS:1000521";
constexpr std::string_view float64 = "MS:1000523";
constexpr std::string_view int32 = "MS:1000519";
constexpr std::string_view int64 = "MS:1000522";

bool among(std::string_view accession, Terms terms) {
  return std::ranges::find(terms, accession) != terms.end();
}

double milliseconds_in(std::string_view unit, double otherwise) {
  if (unit == "UO:0000031" || unit == "MS:1000038") return 60'000;
  if (unit == "UO:0000010" || unit == "MS:1000039") return 1000;
  if (unit == "UO:0000029") return 0.001;
  return unit == "UO:0000028" ? 1 : otherwise;
}

std::string inflated(const std::string& bytes) {
  constexpr std::size_t largest = std::size_t{max_points} * 8;
  std::string out(std::min(largest, 4 * bytes.size() + 64), '\0');
  while (true) {
    uLongf size = out.size();
    const int code = uncompress(reinterpret_cast<Bytef*>(out.data()), &size,
                                reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
    if (code == Z_OK) return out.substr(0, size);
    if (code != Z_BUF_ERROR || out.size() == largest) {
      fail(Fault::bad_file, "a compressed array is corrupt or too large");
    }
    out.resize(std::min(largest, 4 * out.size()));
  }
}

template <class Stored>
std::vector<double> numbers_in(const std::string& bytes, double unit) {
  if (bytes.size() % sizeof(Stored) != 0) fail(Fault::bad_file, "an array is cut short");
  std::vector<double> numbers(bytes.size() / sizeof(Stored));
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    Stored stored{};
    std::memcpy(&stored, bytes.data() + i * sizeof stored, sizeof stored);
    numbers[i] = static_cast<double>(stored) * unit;
    if (!std::isfinite(numbers[i])) fail(Fault::bad_file, "an array holds a NaN or an infinity");
  }
  return numbers;
}

}  // namespace

std::vector<double> Array::values() const {
  std::string bytes = from_base64(base64);
  if (bytes.empty()) return {};
  if (zlib) bytes = inflated(bytes);
  if (type == float32) return numbers_in<float>(bytes, unit);
  if (type == float64) return numbers_in<double>(bytes, unit);
  if (type == int32) return numbers_in<std::int32_t>(bytes, unit);
  if (type == int64) return numbers_in<std::int64_t>(bytes, unit);
  fail(Fault::bad_file, "an array does not say what kind of numbers it holds");
}

SpectrumStream::SpectrumStream(const std::filesystem::path& path)
    : reader_(
          path, [this](const XmlReader::Element& element) { start(element); },
          [this](std::string_view name, std::string_view text) { end(name, text); }) {}

std::optional<Spectrum> SpectrumStream::next() {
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

void SpectrumStream::start(const XmlReader::Element& element) {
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
    info_.started_unix_s = parse_instrument_date(element["startTimeStamp"]);
  } else if (name == "spectrum") {
    in_spectrum_ = true;
    spectrum_ = {};
    const std::string_view id = element["id"];
    if (const auto at = id.find("frame="); at != std::string_view::npos) {
      spectrum_.stated_frame = parse_number(id.substr(at + 6, id.find(' ', at) - at - 6));
    }
  } else if (name == "binaryDataArray") {
    in_array_ = true;
    array_ = {};
    array_target_ = nullptr;
  }
}

void SpectrumStream::apply(const Term& term) {
  if (!in_spectrum_) return;
  if (in_array_) return apply_to_array(term);
  const auto number = [&] { return xml_number(term.accession, term.value); };
  const std::string& accession = term.accession;
  if (accession == "MS:1000511") spectrum_.level = number() > 1 ? 2 : 1;
  if (accession == "MS:1000016")
    spectrum_.start_s = number() * milliseconds_in(term.unit, 60'000) / 1000;
  if (accession == "MS:1002476") spectrum_.drift_ms = number() * milliseconds_in(term.unit, 1);
  if (accession == "MS:1000045") spectrum_.collision_energy_ev = std::abs(number());
  if (accession == "MS:1000500") spectrum_.highest_mz = number();
  if (accession == "MS:1000130") spectrum_.polarity = info_.polarity = Polarity::positive;
  if (accession == "MS:1000129") spectrum_.polarity = info_.polarity = Polarity::negative;
}

void SpectrumStream::apply_to_array(const Term& term) {
  const std::string& accession = term.accession;
  if (among(accession, {float32, float64, int32, int64})) array_.type = accession;
  if (accession == "MS:1000574") array_.zlib = true;
  if (accession == "MS:1000514") array_target_ = &spectrum_.mz;
  if (accession == "MS:1000515") array_target_ = &spectrum_.intensity;
  if (among(accession, {"MS:1002477", "MS:1002816", "MS:1002893", "MS:1003007", "MS:1003153"}) &&
      term.unit != "MS:1002814") {
    array_target_ = &spectrum_.drift;
    array_.unit = milliseconds_in(term.unit, 1);
  }
  if (among(accession,
            {"MS:1002312", "MS:1002313", "MS:1002314", "MS:1002746", "MS:1002747", "MS:1002748"})) {
    fail(Fault::bad_file, "it uses Numpress; convert it again with zlib or no compression");
  }
}

void SpectrumStream::apply_own(std::string_view name, std::string_view value) {
  const auto number = parse_number(value);
  if (in_spectrum_ && name == "drift time" && number) spectrum_.drift_ms = number;
  if (in_spectrum_ && number) spectrum_.extras[std::string(name)] = *number;
  if (name == "tube_length_cm") info_.tube_length_cm = number;
  if (name == "drift_gas") info_.gas = value;
  if (name == "instrument_name") info_.instrument = value;
}

void SpectrumStream::end(std::string_view name, std::string_view text) {
  if (name == "binary" && in_spectrum_ && array_target_ != nullptr) {
    array_.base64 = text;
    *array_target_ = array_;
  } else if (name == "binaryDataArray") {
    in_array_ = false;
  } else if (name == "referenceableParamGroup") {
    group_ = nullptr;
  } else if (name == "spectrum") {
    in_spectrum_ = false;
    complete();
  }
}

void SpectrumStream::complete() {
  Spectrum& now = spectrum_;
  // Lock mass scans, UV spectra and sums over a frame have no drift time.
  if (!now.drift_ms && now.drift.type.empty()) return;
  bool same = previous_.frame != 0 && now.drift_ms && previous_.drift_ms &&
              now.level == previous_.level && now.polarity == previous_.polarity &&
              now.stated_frame == previous_.stated_frame;
  if (same && !now.stated_frame) {
    // Converters give a frame's scans one start time, or each its own within the drift cycle.
    const double step_ms = now.drift_ms.value_or(0) - previous_.drift_ms.value_or(0);
    same = step_ms > 0 && std::abs(now.start_s - previous_.start_s) < 0.002 * step_ms + 0.005;
  }
  now.frame = previous_.frame + (same ? 0 : 1);
  previous_ = {now.frame, now.stated_frame, now.level, now.polarity, now.start_s, 0,
               {},        now.drift_ms};
  ready_.push_back(std::move(now));
}

}  // namespace driftd::mzml
