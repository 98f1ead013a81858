#include "storage/formats/awaited_run.hpp"

#include <algorithm>
#include <utility>

#include "storage/formats/open_raw_file.hpp"
#include "storage/io/file_kind.hpp"

namespace driftd {
namespace {

class AwaitedRun final : public GrowingRun {
 public:
  AwaitedRun(std::filesystem::path path, double quiet_s, double now_s)
      : path_(std::move(path)), quiet_s_(quiet_s), changed_s_(now_s) {}

  void look(double now_s) override {
    if (!file_ && !finished_) open(now_s);
    if (!file_ || frame_) return;
    frame_ = file_->next();
    finished_ = !frame_;
    if (finished_) shortfall_ = std::exchange(file_, nullptr)->shortfall();
  }

  [[nodiscard]] const std::optional<RunInfo>& info() const override { return info_; }
  [[nodiscard]] std::vector<std::string> remarks() const override {
    return file_ ? file_->remarks() : std::vector<std::string>{};
  }
  std::optional<Frame> take() override { return std::exchange(frame_, std::nullopt); }
  [[nodiscard]] bool finished() const override { return finished_; }
  [[nodiscard]] std::string shortfall() const override { return shortfall_; }
  [[nodiscard]] std::string obstacle(double /*now_s*/) const override { return {}; }
  [[nodiscard]] bool grew_again() override { return !finished_ && state() != state_; }

 private:
  /// The bytes in its folder of data, and their latest change.
  using State = std::pair<std::uintmax_t, std::filesystem::file_time_type>;

  [[nodiscard]] State state() const {
    State state{0, std::filesystem::file_time_type::min()};
    std::error_code ignored;
    const auto data =
        kind_of_file(path_) == FileKind::bruker_run ? path_ : entry_named(path_, "AcqData");
    for (const auto& entry : std::filesystem::directory_iterator(data, ignored)) {
      if (!entry.is_regular_file(ignored)) continue;
      state.first += entry.file_size(ignored);
      state.second = std::max(state.second, entry.last_write_time(ignored));
    }
    return state;
  }

  void open(double now_s) {
    const State now = state();
    // A copy may make a file at its full size before it fills it.
    constexpr double settling_s = 2;
    if (std::exchange(state_, now) != now) {
      changed_s_ = now_s;
      tried_ = false;
    }
    const bool quiet = now_s - changed_s_ >= quiet_s_;
    const bool settled = now_s - changed_s_ >= settling_s ||
                         now.second < std::filesystem::file_time_type::clock::now() -
                                          std::chrono::duration<double>(settling_s);
    if (!quiet && (!settled || std::exchange(tried_, true))) return;
    try {
      auto file = open_raw_file(path_);
      if (!quiet && !file->shortfall().empty()) return;
      file_ = std::move(file);
      info_ = file_->info();
    } catch (const Error&) {
      if (quiet) throw;
    }
  }

  std::filesystem::path path_;
  double quiet_s_;
  double changed_s_;
  State state_;
  bool tried_ = false;
  std::unique_ptr<RawFile> file_;
  std::optional<RunInfo> info_;
  std::optional<Frame> frame_;
  bool finished_ = false;
  std::string shortfall_;
};

}  // namespace

std::unique_ptr<GrowingRun> await_run(const std::filesystem::path& path, double quiet_s,
                                      double now_s) {
  return std::make_unique<AwaitedRun>(path, quiet_s, now_s);
}

}  // namespace driftd
