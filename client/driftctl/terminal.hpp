#pragma once

#include <chrono>
#include <map>
#include <string>

#include "client/driftctl/command.hpp"
#include "driftd/v1/events.pb.h"
#include "storage/formats/tables/results_sheet.hpp"

// Data go to standard output. Progress, warnings and errors go to standard error.
namespace driftd::ctl {

/// One line on standard error, such as "driftctl: warning: ...".
void tell(const std::string& kind, const std::string& text);
void warn(const std::string& text);

/// Shows how far some work is, on a terminal only, and wipes the line when it is destroyed.
class Progress {
 public:
  explicit Progress(std::string label) : label_(std::move(label)) {}
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  /// `done` is from 0 to 1.
  void show(double done);

 private:
  std::string label_;
  std::chrono::steady_clock::time_point due_ =
      std::chrono::steady_clock::now() + std::chrono::milliseconds(300);
};

/// After this, SIGINT and SIGTERM only make interrupted() true; a second one ends the program.
void catch_interrupts();
bool interrupted();
/// Makes a signal that ends the program remove its unfinished output files first.
void leave_no_drafts();
/// Returns early if interrupted.
void pause_until(std::chrono::steady_clock::time_point time);

/// Writes to a file, whole or not at all, or to standard output if `path` is empty.
void write_output(const std::string& path, bool overwrite,
                  const std::function<void(std::ostream&)>& write);

struct FormatOption {
  std::string name = "table";

  void declare(Command& command);
  [[nodiscard]] Format format() const { return value_named(format_names, name, "format"); }
  [[nodiscard]] SheetWriter sheet(std::vector<std::string> headings) const;
};

/// Of many runs, each warning is given for the first. One line at the end names the others.
class RepeatedWarnings {
 public:
  void warn_of(const std::string& run, const std::string& text);
  void finish() const;

 private:
  /// For each text, the runs after the first.
  std::map<std::string, std::vector<std::string>> repeats_;
};

/// Prints results, and tells of what their rows share: the calibration, warnings, and why there
/// is no CCS.
class ResultsPrinter {
 public:
  explicit ResultsPrinter(const FormatOption& format);

  void print(const v1::Results& results);
  /// Tells of results whose rows are not wanted.
  static void remark(const v1::Results& results, RepeatedWarnings* repeated = nullptr);
  void finish() { sheet_.finish(); }

 private:
  ResultsSheet sheet_;
};

/// One line on how good a calibration is.
std::string describe(const v1::Calibration& calibration);
std::string describe(const v1::TargetProgress& target);
/// In full, so that a CCS can be worked out from them by hand.
std::vector<std::string> coefficients_of(const v1::Curve& curve);
std::string formula_of(const v1::Calibration& calibration);

}  // namespace driftd::ctl
