#include "storage/formats/spectra/run.hpp"

#include <algorithm>

#include "acquisition/fields/condition_log.hpp"
#include "storage/formats/spectra/functions.hpp"
#include "storage/formats/spectra/survey.hpp"

namespace driftd::spectra {
namespace {

bool has_drift(const Spectrum& spectrum) {
  return spectrum.drift || spectrum.drift_ms;
}

/// Shares counts between two neighbouring places, which keeps both their sum and their centroid.
class Sharing {
 public:
  struct Shares {
    std::uint32_t place;
    std::uint32_t own;
    std::uint32_t next;
  };

  /// A place within `rounding` of a whole one is that.
  Shares operator()(double place, std::uint32_t value, double rounding) {
    if (std::abs(std::remainder(place, 1)) < rounding) return {rounded_count(place), value, 0};
    const auto below = static_cast<std::uint32_t>(place);
    // What rounding takes from one point goes to the next, or single counts would all go one way.
    owed_ += value * (place - below);
    const std::uint32_t next = std::min(value, rounded_count(owed_));
    owed_ -= next;
    return {below, value - next, next};
  }

 private:
  double owed_ = 0;
};

class Run final : public RawFile {
 public:
  Run(std::filesystem::path path, Source& first_pass, std::unique_ptr<Source> source)
      : path_(std::move(path)), source_(std::move(source)) {
    Survey survey;
    Polarity polarity = Polarity::unknown;
    while (const auto spectrum = first_pass.next()) {
      functions_.count(*spectrum);
      if (!has_drift(*spectrum)) continue;
      in_frame(spectrum->frame, [&] { survey.add(*spectrum); });
      alternates_ = alternates_ || !compatible(polarity, spectrum->polarity);
      if (polarity == Polarity::unknown) polarity = spectrum->polarity;
    }
    if (survey.empty())
      fail(Fault::bad_file, path_.string(),
           ": no spectrum has a drift time in milliseconds, or a 1/K0");
    in_frame(1, [&] { found_ = survey.conclude(); });
    info_ = first_pass.info();
    info_.sample.name = run_name_of(path_);
    info_.polarity = polarity;
    if (found_.axes.ramp && info_.gas.empty()) info_.gas = "N2";
    remarks_ = first_pass.remarks();
    std::ranges::move(functions_.remarks(), std::back_inserter(remarks_));
    if (!found_.on_scans) {
      remarks_.emplace_back(
          "its drift times are not whole multiples of one period, so each point is shared between "
          "two scans; arrival times are kept, and peaks are a little wider");
    }
    advance();
  }

  [[nodiscard]] RunInfo info() const override { return info_; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return remarks_; }
  [[nodiscard]] double progress() const override { return source_->progress(); }

  std::optional<Frame> next() override {
    if (!pending_) return std::nullopt;
    const std::uint32_t number = pending_->frame;
    Frame frame = frame_of(*pending_);
    std::vector<Spectrum> spectra;
    for (; pending_ && pending_->frame == number; advance())
      spectra.push_back(std::move(*pending_));
    in_frame(number, [&] {
      DriftTimes times;
      for (const Spectrum& spectrum : spectra) {
        if (!spectrum.trapped) times.add(spectrum);
      }
      const double own_ms = times.period_ms();
      const double period_ms = own_or_usual(own_ms, found_.axes.scan_period_ms);
      // A frame of few scans borrows a period, which is a little off its own.
      const double rounding =
          period_ms == own_ms || found_.axes.ramp ? most_rounding : 4 * most_rounding;
      std::vector<Cell> cells;
      for (const Spectrum& spectrum : spectra) append(spectrum, period_ms, rounding, cells);
      if (found_.scans > max_scans) fail(Fault::bad_file, "it is over the limit of scans");
      frame.axes = found_.axes;
      frame.axes.scan_period_ms = period_ms;
      if (frame.axes.ramp) frame.axes.ramp->calibration = spectra.front().ramp_calibration;
      frame.counts = counts_from_cells(found_.scans, std::move(cells));
      check_frame(frame);
    });
    return frame;
  }

 private:
  // UV spectra and sums over a frame have no drift time either.
  void advance() {
    do {
      pending_ = source_->next();
    } while (pending_ && !has_drift(*pending_) &&
             functions_.kind_of(*pending_) != FrameKind::mass_calibration);
  }

  void in_frame(std::uint32_t number, const std::function<void()>& work) const {
    try {
      work();
    } catch (const Error& error) {
      const bool named = std::string_view(error.what()).starts_with("frame ");
      fail(Fault::bad_file, path_.string(), named ? "" : concat(": frame ", number), ": ",
           error.what());
    }
  }

  [[nodiscard]] Frame frame_of(const Spectrum& first) const {
    const auto extra = [&](const char* name) {
      const auto found = first.extras.find(name);
      return found == first.extras.end() ? std::nullopt : std::optional(found->second);
    };
    Frame frame{.number = rounded_count(first.stated_frame.value_or(first.frame)),
                .kind = functions_.kind_of(first),
                .start_s = first.start_s,
                .accumulations = std::max(1U, rounded_count(extra("accumulations").value_or(1))),
                .collision_energy_ev = first.collision_energy_ev,
                .counts_per_ion = extra("counts_per_ion"),
                .polarity = alternates_ ? first.polarity : Polarity::unknown};
    frame.duration_s = found_.axes.scan_period_ms * found_.scans * frame.accumulations / 1000;
    for (const Quantity& quantity : quantities)
      frame.conditions.*quantity.value = extra(quantity.name);
    return frame;
  }

  void append(const Spectrum& spectrum, double period_ms, double rounding,
              std::vector<Cell>& cells) {
    const auto mz = spectrum.mz();
    const auto intensity = spectrum.intensity();
    auto drift =
        spectrum.drift ? spectrum.drift() : std::vector(mz.size(), spectrum.drift_ms.value_or(0));
    if (intensity.size() != mz.size() || drift.size() != mz.size())
      fail(Fault::bad_file, "its arrays differ in length");
    if (const auto& ramp = found_.axes.ramp) {
      for (double& value : drift) value = spectrum.trapped ? std::max(0.0, ramp->ms_at(value)) : 0;
    }
    Sharing between_scans;
    Sharing between_bins;
    const auto put = [&](std::uint32_t scan, double place, std::uint32_t value) {
      if (value == 0) return;
      const auto [bin, own, next] = between_bins(place, value, found_.on_bins ? 0.2 : 0);
      if (own > 0) cells.push_back({scan, bin, own});
      if (next > 0) cells.push_back({scan, bin + 1, next});
      found_.axes.bins = std::max(found_.axes.bins, bin + 2);
      found_.scans = std::max(found_.scans, scan + 1);
    };
    for (std::size_t i = 0; i < mz.size(); ++i) {
      const std::uint32_t value = rounded_count(intensity[i]);
      if (value == 0) continue;
      const double place = std::max(0.0, found_.axes.bin_at(std::max(0.0, mz[i])));
      if (!(place < max_bins - 2 && drift[i] / period_ms < max_scans) || cells.size() > max_points)
        fail(Fault::bad_file, "it is over the limit of scans, of bins or of points");
      const auto [scan, own, next] = between_scans(drift[i] / period_ms, value, rounding);
      put(scan, place, own);
      put(scan + 1, place, next);
    }
  }

  std::filesystem::path path_;
  std::unique_ptr<Source> source_;
  RunInfo info_;
  std::vector<std::string> remarks_;
  Survey::Findings found_;
  Functions functions_;
  /// It has spectra of both polarities, so each frame states its own.
  bool alternates_ = false;
  std::optional<Spectrum> pending_;
};

}  // namespace

std::unique_ptr<RawFile> open_run(const std::filesystem::path& path,
                                  const std::function<std::unique_ptr<Source>()>& open) {
  return std::make_unique<Run>(path, *open(), open());
}

}  // namespace driftd::spectra
