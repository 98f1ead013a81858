#include "client/driftctl/terminal.hpp"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <boost/algorithm/string/join.hpp>
#include <csignal>
#include <iomanip>
#include <iostream>
#include <set>
#include <sstream>
#include <thread>

#include "storage/io/output_file.hpp"

namespace driftd::ctl {
namespace {

std::atomic<bool> interrupt_seen = false;

void on_next_interrupt(void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
}

const char* wipe_line() {
  static const bool terminal = ::isatty(STDERR_FILENO) != 0;
  return terminal ? "\r\x1b[K" : "";
}

std::string describe_drift(const v1::DriftCheck& drift) {
  if (!drift.has_ccs_percent())
    return "not checked for drift by its ions: too few recur from earlier runs";
  return concat("checked for drift by ", drift.ions(), " recurring ions: CCS ",
                decimals(drift.ccs_percent(), 2), " ± ", decimals(drift.ccs_sd_percent(), 2),
                "%, m/z ", decimals(drift.mass_ppm(), 1), " ppm");
}

std::string describe_correction(const v1::MassAccuracy& mass) {
  std::string text = "m/z are corrected by the " + mass.source() + " for an error of ";
  const int count = std::min(mass.at_mz_size(), mass.error_ppm_size());
  for (int i = 0; i < count; ++i) {
    text +=
        concat(i > 0 ? ", " : "", mass.error_ppm(i) > 0 ? "+" : "", decimals(mass.error_ppm(i), 1),
               " ppm", count > 1 ? concat(" at ", decimals(mass.at_mz(i), 0)) : "");
  }
  return text;
}

}  // namespace

void tell(const std::string& kind, const std::string& text) {
  std::cerr << concat(wipe_line(), "driftctl: ", kind, kind.empty() ? "" : ": ", printable(text),
                      "\n");
}

void warn(const std::string& text) {
  tell("warning", text);
}

Progress::~Progress() {
  std::cerr << wipe_line();
}

void Progress::show(double done) {
  const auto now = std::chrono::steady_clock::now();
  if (*wipe_line() == 0 || now < due_) return;
  due_ = now + std::chrono::milliseconds(100);
  std::cerr << concat(wipe_line(), decimals(100 * done, 0), "% of ",
                      printable(label_).substr(0, 70));
}

void catch_interrupts() {
  on_next_interrupt([](int) { interrupt_seen = true; });
}

void leave_no_drafts() {
  on_next_interrupt([](int number) {
    remove_drafts();
    ::raise(number);
  });
}

bool interrupted() {
  return interrupt_seen;
}

void pause_until(std::chrono::steady_clock::time_point time) {
  while (!interrupted() && std::chrono::steady_clock::now() < time) {
    std::this_thread::sleep_until(
        std::min(time, std::chrono::steady_clock::now() + std::chrono::milliseconds(100)));
  }
}

void write_output(const std::string& path, bool overwrite,
                  const std::function<void(std::ostream&)>& write) {
  path.empty() ? write(std::cout) : write_whole(path, overwrite, write);
}

void FormatOption::declare(Command& command) {
  command.option("--format", name, "FORMAT", "table (the default), csv or jsonl");
}

SheetWriter FormatOption::sheet(std::vector<std::string> headings) const {
  return {std::cout, format(), std::move(headings)};
}

ResultsPrinter::ResultsPrinter(const FormatOption& format) : sheet_(std::cout, format.format()) {}

std::vector<std::string> coefficients_of(const v1::Curve& curve) {
  std::vector<std::string> texts;
  for (const double coefficient : curve.coefficients()) {
    std::ostringstream text;
    text << std::setprecision(10) << coefficient;
    texts.push_back(text.str());
  }
  return texts;
}

static std::string terms_of(const v1::Curve& curve) {
  const std::vector<std::string> c = coefficients_of(curve);
  if (curve.model() == v1::CALIBRATION_MODEL_POWER && c.size() == 3)
    return concat(c[0], " + ", c[1], " t^", c[2]);
  if (curve.model() == v1::CALIBRATION_MODEL_LINEARISED_POWER && c.size() == 2)
    return concat(c[0], " t^", c[1]);
  std::string terms = c.empty() ? "" : c[0];
  for (std::size_t i = 1; i < c.size(); ++i)
    terms += concat(" + ", c[i], " t", i > 1 ? concat("^", i) : "");
  return terms;
}

std::string formula_of(const v1::Calibration& calibration) {
  const v1::CalibrationModel model = calibration.curve().model();
  std::string curve = terms_of(calibration.curve());
  if (curve.empty()) return "";
  if (model == v1::CALIBRATION_MODEL_EFFECTIVE_LENGTH) return "CCS = " + curve + " unscaled_ccs_a2";
  std::vector<std::string> by_charge;
  for (const v1::ChargeCurve& one : calibration.charge_curves())
    by_charge.push_back(concat(terms_of(one.curve()), " for z = ", one.charge()));
  if (!by_charge.empty()) curve = boost::join(by_charge, "; ");
  const v1::CalibrationOptions& options = calibration.options();
  const std::string formula =
      concat("CCS = (", curve, ") z / sqrt(m / (m + ",
             decimals(calibration.setting().gas_mass_da(), 6), ")), with t = ");
  if (calibration.setting().has_ramp()) return formula + "inverse_k0";
  return concat(formula, "arrival_ms",
                options.accumulation_ms() > 0 ? concat(" - ", options.accumulation_ms()) : "",
                options.transfer_delay() > 0
                    ? concat(" - ", options.transfer_delay(), " sqrt(m/z) / 1000")
                    : "",
                model == v1::CALIBRATION_MODEL_STANDARD ? ", at its own conditions" : "");
}

std::string describe(const v1::TargetProgress& target) {
  std::string state = lower_case(v1::TargetProgress::State_Name(target.state())).erase(0, 6);
  std::ranges::replace(state, '_', ' ');
  return concat(
      target.name(), ": ", state,
      target.has_ccs_percent() ? concat(", within ", decimals(target.ccs_percent(), 2), "%") : "",
      target.needs_s() > 0 ? concat(", needs ", decimals(target.needs_s(), 1), " s") : "",
      target.has_headroom() ? concat(", headroom ", decimals(target.headroom(), 1)) : "");
}

std::string describe(const v1::Calibration& calibration) {
  const auto used = std::ranges::count_if(calibration.points(), &v1::CalibrationPoint::used);
  if (used == 0) return "imported from " + calibration.source();
  const v1::Curve& curve = calibration.curve();
  return concat(curve.model() == v1::CALIBRATION_MODEL_EFFECTIVE_LENGTH
                    ? concat("CCS scaled by ", decimals(curve.coefficients(0), 5), " from ")
                    : "",
                used, " calibrants; leave-one-out error ",
                decimals(calibration.mean_error_percent(), 2), "% on average, ",
                decimals(calibration.worst_error_percent(), 2), "% at worst");
}

void RepeatedWarnings::warn_of(const std::string& run, const std::string& text) {
  const auto [entry, first] = repeats_.try_emplace(text);
  first ? warn(concat(run, ": ", text)) : entry->second.push_back(run);
}

void RepeatedWarnings::finish() const {
  for (const auto& [text, runs] : repeats_) {
    if (!runs.empty()) warn(concat("also for ", boost::join(runs, ", "), ": ", text));
  }
}

void ResultsPrinter::remark(const v1::Results& results, RepeatedWarnings* repeated) {
  const std::string& name = results.sample().name();
  // The parts of a chromatogram would each say the same.
  static std::set<std::string> said;
  if (!results.chromatographic() || results.part() == 1) said.clear();
  const auto warn_once = [&](const std::string& text) {
    if (!said.insert(text).second) return;
    repeated != nullptr ? repeated->warn_of(name, text) : warn(concat(name, ": ", text));
  };
  for (const std::string& warning : results.warnings()) warn_once(warning);
  if (!results.reason().empty()) warn_once("no CCS: " + results.reason());
  if (!results.flags().empty())
    warn_once("the whole run is flagged " + boost::join(results.flags(), ", "));
  if (results.revision() == 0) warn(name + ": these results are provisional");
  if (!results.mass().source().empty() && said.insert("m/z").second)
    tell("", concat(name, ": ", describe_correction(results.mass())));
  if (results.source() != v1::CALIBRATION_SOURCE_OWN_CALIBRANTS) {
    if (results.has_drift()) tell("", concat(name, ": ", describe_drift(results.drift())));
    return;
  }
  for (const auto& one : results.calibrations()) {
    tell("", concat(name, ": ", describe(one.calibration())));
    if (!results.stepped()) tell("", concat(name, ": ", formula_of(one.calibration())));
  }
}

void ResultsPrinter::print(const v1::Results& results) {
  sheet_.add(results);
  remark(results);
}

}  // namespace driftd::ctl
