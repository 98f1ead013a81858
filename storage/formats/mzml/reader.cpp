#include "storage/formats/mzml/reader.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "acquisition/association/line_fit.hpp"
#include "acquisition/fields/condition_log.hpp"
#include "storage/formats/mzml/spectra.hpp"

namespace driftd::mzml {
namespace {

// The root of m/z that a typical analyser covers in a microsecond. It only names the bin width.
constexpr double usual_slope = 0.35;
constexpr double usual_step = usual_slope / 1000;
// Anything finer is rounding.
constexpr double finest_step = usual_step / 20;
constexpr std::size_t most_sampled = 300'000;

/// Evenly spaced values.
struct Grid {
  double origin = 0;
  double step = 0;
  /// Whether the values lie on it, and do not only have its spacing.
  bool exact = false;
};

/// Refines a rough step on ever longer gaps, so that none is miscounted.
double refined_step(const std::vector<double>& gaps, double step) {
  for (int longest = 1; longest <= 1 << 16; longest *= 2) {
    double length = 0;
    double steps = 0;
    for (const double gap : gaps) {
      const double count = std::round(gap / step);
      if (count > longest) continue;
      length += gap;
      steps += count;
    }
    if (steps > 0) step = length / steps;
  }
  return step;
}

/// `values` are sorted, and may repeat.
Grid grid_of(const std::vector<double>& values, double rough_step) {
  std::vector<double> gaps;
  for (std::size_t i = 1; i < values.size(); ++i) gaps.push_back(values[i] - values[i - 1]);
  Grid grid{values.front(), refined_step(gaps, rough_step)};
  std::vector<LinePoint> points;
  points.reserve(values.size());
  for (const double value : values)
    points.push_back({std::round((value - grid.origin) / grid.step), value});
  if (const auto line = fit_line(points, Regression::ordinary))
    grid = {line->intercept, line->slope};
  const auto off = std::ranges::count_if(values, [&](double value) {
    return std::abs(std::remainder(value - grid.origin, grid.step)) > 0.2 * grid.step;
  });
  grid.exact = static_cast<double>(off) <= 0.01 * static_cast<double>(values.size());
  return grid;
}

/// Periods vary a little between frames. One that is far longer comes from a frame with few scans.
double own_or_usual(double own_ms, double usual_ms) {
  return own_ms > 0 && own_ms < 1.5 * usual_ms ? own_ms : usual_ms;
}

/// The drift times of one frame.
class DriftTimes {
 public:
  void add(const Spectrum& spectrum) {
    for (const double ms :
         spectrum.drift_ms ? std::vector{*spectrum.drift_ms} : spectrum.drift.values()) {
      if (ms < 0 || times_.size() > max_scans) {
        fail(Fault::bad_file, "its drift times are negative, or are not those of whole scans");
      }
      times_.insert(ms);
    }
  }

  [[nodiscard]] double last() const { return times_.empty() ? 0 : *times_.rbegin(); }

  /// The spacing of the times, or infinity if they do not show one.
  [[nodiscard]] double period_ms() const {
    const std::vector<double> times(times_.begin(), times_.end());
    double shortest = INFINITY;
    for (std::size_t i = 1; i < times.size(); ++i) {
      const double gap = times[i] - times[i - 1];
      if (gap > last() / max_scans) shortest = std::min(shortest, gap);
    }
    return std::isinf(shortest) ? shortest : grid_of(times, shortest).step;
  }

 private:
  std::set<double> times_;
};

/// What a first pass over the file shows.
class Survey {
 public:
  void add(const Spectrum& spectrum) {
    highest_mz_ = std::max(highest_mz_, spectrum.highest_mz);
    if (std::exchange(frame_, spectrum.frame) != spectrum.frame) end_frame();
    times_.add(spectrum);
    if (roots_.size() >= most_sampled) return;
    double before = 0;
    for (const double mz : spectrum.mz.values()) {
      if (mz < 1) continue;
      const double root = std::sqrt(mz);
      if (root - before > finest_step && root - before < 20 * usual_step)
        neighbours_.push_back(root - before);
      roots_.push_back(before = root);
      highest_mz_ = std::max(highest_mz_, mz);
    }
  }

  [[nodiscard]] bool empty() const { return frame_ == 0; }

  /// The axes, the number of scans, and whether m/z lie on the bins.
  std::tuple<Axes, std::uint32_t, bool> conclude() {
    end_frame();
    if (std::isinf(period_ms_)) period_ms_ = std::max(last_ms_, 0.1);

    const Grid mass = mass_grid();
    Axes axes{0, mass.step / usual_step, period_ms_, usual_slope,
              -std::fmod(mass.origin, mass.step) / usual_slope};
    axes.bins = rounded_count(axes.bin_at(std::max(highest_mz_, 100.0)) + 2);
    return {axes, rounded_count(last_ms_ / own_or_usual(last_period_ms_, period_ms_)) + 1,
            mass.exact};
  }

 private:
  // In a profile most points have a neighbour in the next bin. Sparse points may show the bins only
  // when all scans are laid together. Centroids get a usual grid.
  Grid mass_grid() {
    std::ranges::sort(roots_);
    if (neighbours_.size() > roots_.size() / 5) {
      std::ranges::sort(neighbours_);
      return grid_of(roots_, neighbours_[neighbours_.size() / 5]);
    }
    double shortest = INFINITY;
    for (std::size_t i = 1; i < roots_.size(); ++i) {
      if (roots_[i] - roots_[i - 1] > finest_step)
        shortest = std::min(shortest, roots_[i] - roots_[i - 1]);
    }
    const Grid sparse = shortest < 4 * usual_step ? grid_of(roots_, shortest) : Grid{};
    return sparse.exact ? sparse : Grid{0, usual_step, false};
  }

  void end_frame() {
    const DriftTimes times = std::exchange(times_, {});
    const double period_ms = times.period_ms();
    period_ms_ = std::min(period_ms_, period_ms);
    if (times.last() > last_ms_)
      std::tie(last_ms_, last_period_ms_) = std::pair(times.last(), period_ms);
  }

  std::uint32_t frame_ = 0;
  DriftTimes times_;
  double period_ms_ = INFINITY;
  /// Of the frame with the latest drift time.
  double last_ms_ = 0;
  double last_period_ms_ = 0;
  std::vector<double> roots_;
  std::vector<double> neighbours_;
  double highest_mz_ = 0;
};

class Run final : public RawFile {
 public:
  explicit Run(const std::filesystem::path& path) : path_(path), stream_(path) {
    Survey survey;
    SpectrumStream first_pass(path);
    Polarity polarity = Polarity::unknown;
    while (const auto spectrum = first_pass.next()) {
      in_frame(spectrum->frame, [&] { survey.add(*spectrum); });
      alternates_ = alternates_ || !compatible(polarity, spectrum->polarity);
      if (polarity == Polarity::unknown) polarity = spectrum->polarity;
    }
    if (survey.empty()) {
      fail(Fault::bad_file, path.string(), ": no spectrum has a drift time in milliseconds");
    }
    std::tie(axes_, scans_, on_bins_) = survey.conclude();
    info_ = first_pass.info();
    info_.sample.name = run_name_of(path);
    pending_ = stream_.next();
  }

  [[nodiscard]] RunInfo info() const override { return info_; }
  [[nodiscard]] double progress() const override { return stream_.progress(); }

  std::optional<Frame> next() override {
    if (!pending_) return std::nullopt;
    const std::uint32_t number = pending_->frame;
    Frame frame = frame_of(*pending_);
    std::vector<Spectrum> spectra;
    for (; pending_ && pending_->frame == number; pending_ = stream_.next())
      spectra.push_back(std::move(*pending_));
    in_frame(number, [&] {
      DriftTimes times;
      for (const Spectrum& spectrum : spectra) times.add(spectrum);
      const double period_ms = own_or_usual(times.period_ms(), axes_.scan_period_ms);
      scans_ = std::max(scans_, rounded_count(times.last() / period_ms) + 1);
      if (scans_ > max_scans)
        fail(Fault::bad_file, "it is over the limit of ", max_scans, " scans");
      std::vector<Cell> cells;
      for (const Spectrum& spectrum : spectra) append(spectrum, period_ms, cells);
      frame.axes = axes_;
      frame.axes.scan_period_ms = period_ms;
      frame.counts = counts_from_cells(scans_, std::move(cells));
      check_frame(frame);
    });
    return frame;
  }

 private:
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
                .kind = first.level > 1 ? FrameKind::fragment : FrameKind::precursor,
                .start_s = first.start_s,
                .accumulations = std::max(1U, rounded_count(extra("accumulations").value_or(1))),
                .collision_energy_ev = first.collision_energy_ev,
                .counts_per_ion = extra("counts_per_ion"),
                .polarity = alternates_ ? first.polarity : Polarity::unknown};
    frame.duration_s = axes_.scan_period_ms * scans_ * frame.accumulations / 1000;
    for (const Quantity& quantity : quantities)
      frame.conditions.*quantity.value = extra(quantity.name);
    return frame;
  }

  void append(const Spectrum& spectrum, double period_ms, std::vector<Cell>& cells) {
    const auto mz = spectrum.mz.values();
    const auto intensity = spectrum.intensity.values();
    const auto drift = spectrum.drift.type.empty()
                           ? std::vector(mz.size(), spectrum.drift_ms.value_or(0))
                           : spectrum.drift.values();
    if (intensity.size() != mz.size() || drift.size() != mz.size()) {
      fail(Fault::bad_file, "its arrays differ in length");
    }
    for (std::size_t i = 0; i < mz.size(); ++i) {
      const std::uint32_t value = rounded_count(intensity[i]);
      if (value == 0) continue;
      const std::uint32_t scan = rounded_count(drift[i] / period_ms);
      const double place = std::max(0.0, axes_.bin_at(std::max(0.0, mz[i])));
      if (place >= max_bins - 2 || cells.size() > max_points) {
        fail(Fault::bad_file, "it is over the limit of bins or of points");
      }
      // A point between two bins is shared, which keeps both the sum and the centroid.
      const bool snaps = on_bins_ && std::abs(std::remainder(place, 1)) < 0.2;
      const auto bin = snaps ? rounded_count(place) : static_cast<std::uint32_t>(place);
      const std::uint32_t above = snaps ? 0 : rounded_count(value * (place - bin));
      if (value > above) cells.push_back({scan, bin, value - above});
      if (above > 0) cells.push_back({scan, bin + 1, above});
      axes_.bins = std::max(axes_.bins, bin + 2);
    }
  }

  std::filesystem::path path_;
  SpectrumStream stream_;
  RunInfo info_;
  Axes axes_;
  std::uint32_t scans_ = 0;
  bool on_bins_ = false;
  /// It has spectra of both polarities, so each frame states its own.
  bool alternates_ = false;
  std::optional<Spectrum> pending_;
};

}  // namespace

std::unique_ptr<RawFile> open_run(const std::filesystem::path& path) {
  return std::make_unique<Run>(path);
}

}  // namespace driftd::mzml
