#pragma once

#include <deque>
#include <map>

#include "storage/formats/uimf/reader.hpp"
#include "storage/formats/uimf/stamp.hpp"
#include "storage/io/growing_run.hpp"

namespace driftd::uimf {

/// A UIMF file that a DAQ is still writing.
class GrowingFile final : public GrowingRun {
 public:
  /// `age_s` is how long ago the file last changed, at the time `now_s`.
  GrowingFile(std::filesystem::path path, Patience patience, double now_s, double age_s);

  void look(double now_s) override;
  [[nodiscard]] const std::optional<RunInfo>& info() const override { return info_; }
  std::optional<Frame> take() override;
  [[nodiscard]] bool finished() const override { return finished_; }
  [[nodiscard]] std::string shortfall() const override { return shortfall_; }
  [[nodiscard]] std::string obstacle(double now_s) const override;
  [[nodiscard]] bool grew_again() override;

 private:
  struct Growth {
    std::int64_t rows = -1;
    double changed_s = 0;
  };

  void read(double now_s, bool quiet);

  std::filesystem::path path_;
  Patience patience_;
  Stamp stamp_;
  double changed_s_;
  double read_s_;
  std::optional<RunInfo> info_;
  std::map<std::uint32_t, Growth> growth_;
  std::optional<std::uint32_t> last_read_;
  std::int64_t rows_read_ = 0;
  std::deque<Frame> frames_;
  bool finished_ = false;
  std::string shortfall_;
};

}  // namespace driftd::uimf
