#include <algorithm>
#include <cmath>
#include <iterator>
#include <sstream>

#include "acquisition/calibration/autoccs_curve.hpp"
#include "acquisition/calibration/curve_fit.hpp"
#include "acquisition/calibration/registry.hpp"
#include "acquisition/fields/condition_mean.hpp"
#include "acquisition/support/statistics.hpp"
#include "client/driftctl/commands/autoccs/job.hpp"
#include "client/driftctl/terminal.hpp"
#include "storage/formats/tables/lists.hpp"
#include "storage/io/output_file.hpp"

namespace driftd::ctl {
namespace {

using autoccs::in_full;

std::string bracketed(const std::vector<double>& values) {
  std::string text;
  for (const double value : values) text += concat(text.empty() ? "" : ", ", in_full(value));
  return "[" + text + "]";
}

std::vector<double> unbracketed(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return c == '[' || c == ']' || c == ','; }, ' ');
  std::istringstream numbers(text);
  return {std::istream_iterator<double>(numbers), {}};
}

class SingleFieldJob {
 public:
  explicit SingleFieldJob(const AutoccsJob& job) : job_(job) {
    model_.options.degree = static_cast<int>(std::clamp(flags_.degree.value_or(1), 1U, 9U));
    model_.options.accumulation_ms = job.settings.number("accumulation_time", 0);
    model_.options.transfer_delay = job.settings.number("C", 0);
    if (!flags_.sample_meta.empty())
      samples_ = autoccs::read_samples(flags_.sample_meta, flags_.columns, warn);
  }

  int run() {
    enum class Task { fit, ccs, batch };
    const Task task = value_named(
        Names<Task, 3>{{{Task::fit, "fit"}, {Task::ccs, "ccs"}, {Task::batch, "batch"}}},
        flags_.single_mode, "single_mode");
    if (task != Task::fit && flags_.sample_meta.empty())
      fail(Fault::bad_setting, "--sample_meta is needed");
    task == Task::ccs ? read_curves() : fit_curves();
    if (task == Task::fit) return sound_ ? 0 : 1;
    Progress progress(flags_.feature_files);
    double done = 0;
    for (const std::string& path : job_.feature_files) {
      carry_on(path, [&] { calibrate(path); });
      progress.show(++done / static_cast<double>(job_.feature_files.size()));
    }
    return sound_ ? 0 : 1;
  }

 private:
  struct Fit {
    std::vector<double> coefficients;
    std::vector<double> times;
  };

  void carry_on(const std::string& path, const std::function<void()>& work) {
    try {
      work();
    } catch (const Error& error) {
      tell("error", error.fault() == Fault::bad_file ? error.what() : path + ": " + error.what());
      sound_ = false;
    }
  }

  [[nodiscard]] std::string run_of(const std::string& path) const {
    const std::string name = path.substr(path.find_last_of("/\\") + 1);
    const std::string suffix = job_.settings.text("suffix_raw");
    const auto end = suffix.empty() ? std::string::npos : name.rfind(suffix);
    return name.substr(0, end != std::string::npos ? end : name.rfind(job_.cef ? ".cef" : ".csv"));
  }

  [[nodiscard]] Conditions conditions_of(const std::string& run) const {
    const std::string file = job_.metadata_of(run);
    if (file.empty()) return {};
    const auto frames = autoccs::read_frame_metadata(file, warn);
    const std::uint32_t row = rounded_count(job_.settings.number("frame_offset"));
    ConditionMean mean;
    for (std::size_t i = 0; i < frames.size(); ++i) {
      if (row == 0 || row == i + 1) mean.add(frames[i].conditions, 1);
    }
    mean.settle();
    return mean.mean();
  }

  [[nodiscard]] double density_of(const Conditions& at) const {
    if (model_.method != AutoccsMethod::poly || job_.metadata_files.empty()) return 1;
    if (!at.pressure_torr || !at.temperature_c) {
      fail(
          Fault::not_found,
          "it has no pressure and temperature, so it gets no CCS; AutoCCS would "
          "give every sample a wrong one. Mend its frame metadata, or leave out --framemeta_files");
    }
    return *at.pressure_torr / std::sqrt(*at.temperature_c + zero_celsius_k);
  }

  void fit_curves() {
    if (flags_.calibrant_file.empty()) fail(Fault::bad_setting, "--calibrant_file is needed");
    const auto calibrants = read_calibrants(flags_.calibrant_file, warn);
    const auto name =
        concat("calibrate_functions.", name_of(autoccs_method_names, model_.method), ".csv");
    write_whole(job_.output(name), flags_.force, [&](std::ostream& out) {
      out << ",file,tunemix,poly,adjusted_td,reduced_ccs,r2,t0,calib_method\n";
      for (const std::string& path : job_.feature_files) {
        if (run_of(path).find(job_.settings.text("substring_tunemix")) == std::string::npos)
          continue;
        carry_on(path, [&] { autoccs::write_cells(out, fit(path, calibrants), ','); });
      }
      if (fits_.empty())
        fail(Fault::not_found, "no file with substring_tunemix in its name gives a curve");
    });
  }

  /// Returns the curve's row.
  std::vector<std::string> fit(const std::string& path, const std::vector<Calibrant>& calibrants) {
    const std::string run = run_of(path);
    const auto listed = std::ranges::find(samples_, run, &autoccs::SampleFacts::file);
    const Polarity polarity = listed != samples_.end() ? listed->polarity : polarity_of_path(path);
    const auto features = autoccs::read_features(path, job_.cef, warn).ions;
    std::vector<Ion> ions;
    std::vector<double> ccs;
    for (const Calibrant& calibrant : calibrants) {
      const Ion* best = nullptr;
      for (const Ion& ion : features) {
        if (std::abs(ion.mz / calibrant.mz - 1) * 1e6 <= job_.ppm &&
            ion.charge == std::max(1, calibrant.charge) &&
            (best == nullptr || ion.intensity > best->intensity)) {
          best = &ion;
        }
      }
      if (best == nullptr || !compatible(calibrant.polarity, polarity)) continue;
      ions.push_back(*best);
      ccs.push_back(calibrant.ccs_a2);
    }
    const double density = density_of(conditions_of(run));
    Fit fit{model_.fit(ions, ccs, density), {}};
    if (fit.coefficients.empty())
      fail(Fault::not_found, ions.size(), " calibrants are found, which give no curve");
    if (ions.size() <= fit.coefficients.size())
      warn(run + ": its curve has no calibrant to spare, so nothing checks it");

    std::vector<double> reduced;
    double mean = 0;
    double errors = 0;
    for (std::size_t i = 0; i < ions.size(); ++i) {
      const double off = model_.ccs_of(ions[i], fit.coefficients, density) / ccs[i] - 1;
      if (std::abs(off) > 0.01)
        warn(concat(run, ": the calibrant at m/z ", decimals(ions[i].mz, 3), " is ",
                    decimals(100 * off, 1), "% off the curve"));
      fit.times.push_back(model_.time_of(ions[i]));
      reduced.push_back(model_.gamma_of(ions[i]) * ccs[i] * density);
      mean += reduced.back() / static_cast<double>(ions.size());
      errors += square(off * reduced.back());
    }
    double spread = 0;
    for (const double value : reduced) spread += square(value - mean);
    fits_[run] = fit;
    return {concat(fits_.size() - 1),
            path,
            run,
            bracketed(fit.coefficients),
            bracketed(fit.times),
            bracketed(reduced),
            in_full(1 - errors / spread),
            in_full(model_.options.accumulation_ms),
            name_of(autoccs_method_names, model_.method)};
  }

  void read_curves() {
    if (flags_.calibration_curves.empty())
      fail(Fault::bad_setting, "--calibration_curves is needed");
    const Table table(flags_.calibration_curves, {{{"tunemix"}, {"poly"}, {"calib_method"}}}, warn);
    for (const TextRow& row : table.rows()) {
      const std::string method = Table::text(row, table.find({"calib_method"}));
      if (!method.empty())
        model_.method = value_named(autoccs_method_names, method, "calib_method");
      const Fit fit{unbracketed(Table::text(row, table.require({"poly"}))),
                    unbracketed(Table::text(row, table.find({"adjusted_td"})))};
      if (model_.method == AutoccsMethod::poly ? fit.coefficients.size() < 2
                                               : fit.coefficients.size() != 3) {
        fail(Fault::bad_file, table.place(row),
             ": these are not the coefficients of a curve; fit it again");
      }
      fits_[run_of(Table::text(row, table.require({"tunemix"})))] = fit;
    }
  }

  [[nodiscard]] std::string calibrant_for(const std::string& run) const {
    const auto own = std::ranges::find(samples_, run, &autoccs::SampleFacts::file);
    if (own == samples_.end()) fail(Fault::not_found, flags_.sample_meta, " has no row for it");
    if (!own->calibrant.empty()) return own->calibrant;
    const auto apart = [&](const autoccs::SampleFacts& other) -> double {
      if (other.type != flags_.tunemix_sample_type || other.polarity != own->polarity)
        return INFINITY;
      return std::abs(other.time.value_or(0) - own->time.value_or(0));
    };
    const auto nearest = std::ranges::min_element(samples_, {}, apart);
    if (std::isinf(apart(*nearest))) {
      fail(Fault::not_found, "no run of its polarity has the sample type ",
           flags_.tunemix_sample_type);
    }
    if (!own->time) warn(run + " has no AcquiredTime, so its calibrant run may not be the nearest");
    if (const double hours = apart(*nearest) / 3600;
        own->time && hours > RegistrySettings{}.max_age_h) {
      warn(concat(run, " is ", decimals(hours, 0), " hours from its calibrant run"));
    }
    return nearest->file;
  }

  void calibrate(const std::string& path) {
    auto features = autoccs::read_features(path, job_.cef, warn);
    if (!flags_.skip_calibrated_colname.empty() &&
        std::ranges::count(features.headings, flags_.skip_calibrated_colname) > 0)
      return;
    const std::string run = run_of(path);
    const std::string calibrant = calibrant_for(run);
    if (!fits_.contains(calibrant))
      fail(Fault::not_found, "its calibrant run ", calibrant, " has no curve");
    const Fit& fit = fits_[calibrant];
    const Conditions conditions = conditions_of(run);
    const double density = density_of(conditions);
    if (const double off = field_ratio(conditions, conditions_of(calibrant)).value_or(1) - 1;
        std::abs(off) > 0.002) {
      warn(concat(run, ": its field is ", decimals(100 * off, 2),
                  "% off that of its calibrant run, and its CCS are off by as much"));
    }
    const auto output =
        job_.output(std::filesystem::path(path).filename().replace_extension(".csv"));
    if (std::error_code unknown; std::filesystem::equivalent(output, path, unknown)) {
      fail(Fault::bad_setting, "it would be overwritten; choose another --output_dir");
    }
    std::size_t outside = 0;
    std::size_t assumed = 0;
    write_whole(output, flags_.force, [&](std::ostream& out) {
      features.headings.emplace_back("calibrated_ccs");
      autoccs::write_cells(out, features.headings, ',');
      for (std::size_t i = 0; i < features.ions.size(); ++i) {
        const Ion& ion = features.ions[i];
        const double t = model_.time_of(ion);
        if (!fit.times.empty() &&
            (t < std::ranges::min(fit.times) || t > std::ranges::max(fit.times)))
          ++outside;
        if (ion.flags.has(Flag::charge_assumed)) ++assumed;
        features.cells[i].push_back(in_full(model_.ccs_of(ion, fit.coefficients, density)));
        autoccs::write_cells(out, features.cells[i], ',');
      }
    });
    if (outside + assumed == 0) return;
    warn(concat(run, ": of ", features.ions.size(), " features, ", outside,
                " are outside the calibrants' range, and ", assumed,
                " have no charge and are taken as singly charged"));
  }

  const AutoccsJob& job_;
  const AutoccsFlags& flags_ = job_.flags;
  AutoccsModel model_{value_named(autoccs_method_names, flags_.calib_method, "calib_method"),
                      {},
                      job_.settings.number("neutral_mass")};
  std::vector<autoccs::SampleFacts> samples_;
  std::map<std::string, Fit> fits_;
  bool sound_ = true;
};

}  // namespace

int run_single_field(const AutoccsJob& job) {
  return SingleFieldJob(job).run();
}

}  // namespace driftd::ctl
