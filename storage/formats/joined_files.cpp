#include "storage/formats/joined_files.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "storage/formats/open_raw_file.hpp"

namespace driftd {
namespace {

struct Member {
  std::filesystem::path path;
  RunInfo info;
  double first_frame_s = 0;
};

std::string shared_name(const std::vector<Member>& members) {
  std::string name = members.front().info.sample.name;
  for (const Member& member : members)
    name.erase(std::ranges::mismatch(name, member.info.sample.name).in1, name.end());
  if (members.size() > 1) name.erase(name.find_last_not_of("_-. ") + 1);
  return name.size() < 3 || valid_utf8(name) != name ? members.front().info.sample.name : name;
}

class JoinedFiles final : public RawFile {
 public:
  explicit JoinedFiles(const std::vector<std::filesystem::path>& paths) {
    std::set<std::filesystem::path> seen;
    for (const auto& path : paths) {
      const auto file = open_raw_file(path);
      if (!seen.insert(std::filesystem::canonical(path)).second)
        fail(Fault::bad_file, path.string(), " is given twice");
      members_.push_back({path, file->info(), file->next().value_or(Frame{}).start_s});
      for (const std::string& remark : file->remarks()) {
        if (std::ranges::count(remarks_, remark) == 0) remarks_.push_back(remark);
      }
    }
    dated_ = std::ranges::all_of(
        members_, [](const Member& one) { return one.info.started_unix_s.has_value(); });
    if (dated_) {
      std::ranges::stable_sort(members_, {}, [](const Member& one) {
        return one.info.started_unix_s.value_or(0) + one.first_frame_s;
      });
    }
    info_ = members_.front().info;
    info_.sample.name = shared_name(members_);
    for (const Member& member : members_) take_in(member);
  }

  [[nodiscard]] RunInfo info() const override { return info_; }
  [[nodiscard]] std::vector<std::string> remarks() const override { return remarks_; }
  [[nodiscard]] std::string shortfall() const override { return shortfall_; }
  [[nodiscard]] double progress() const override {
    return (static_cast<double>(done_) + (file_ ? file_->progress() : 0)) /
           static_cast<double>(members_.size());
  }

  std::optional<Frame> next() override {
    for (; done_ < members_.size(); ++done_, file_.reset()) {
      const Member& member = members_[done_];
      if (!file_) {
        file_ = open_raw_file(member.path);
        shift_s_ =
            dated_ ? member.info.started_unix_s.value_or(0) - info_.started_unix_s.value_or(0) : 0;
        // Files whose clocks do not tell them apart follow one another.
        if (done_ > 0 && member.first_frame_s + shift_s_ <= last_start_s_)
          shift_s_ = last_end_s_ - member.first_frame_s;
      }
      std::optional<Frame> frame = file_->next();
      if (!frame && shortfall_.empty()) shortfall_ = file_->shortfall();
      if (!frame) continue;
      frame->number = ++frames_;
      last_start_s_ = frame->start_s += shift_s_;
      last_end_s_ = frame->start_s + frame->duration_s;
      if (frame->polarity == Polarity::unknown && member.info.polarity != info_.polarity)
        frame->polarity = member.info.polarity;
      return frame;
    }
    return std::nullopt;
  }

 private:
  void take_in(const Member& member) {
    const auto agree = [&](const char* what, bool same) {
      if (same) return;
      fail(Fault::bad_file, member.path.string(), " and ", members_.front().path.string(),
           " differ in their ", what, ", so they are not of one run");
    };
    const RunInfo& own = member.info;
    agree("instrument", own.instrument == info_.instrument);
    agree("gas", own.gas == info_.gas);
    agree("multiplexing sequence", own.sequence == info_.sequence);
    // A length that comes from readbacks is a little different in each file.
    if (!info_.tube_length_cm) info_.tube_length_cm = own.tube_length_cm;
    agree("tube length",
          !own.tube_length_cm ||
              std::abs(*own.tube_length_cm / info_.tube_length_cm.value_or(0) - 1) < 0.005);
    if (own.ceiling != info_.ceiling) info_.ceiling = 0;
  }

  std::vector<Member> members_;
  RunInfo info_;
  std::vector<std::string> remarks_;
  std::string shortfall_;
  bool dated_ = false;
  std::size_t done_ = 0;
  std::unique_ptr<RawFile> file_;
  std::uint32_t frames_ = 0;
  double shift_s_ = 0;
  double last_start_s_ = 0;
  double last_end_s_ = 0;
};

}  // namespace

std::unique_ptr<RawFile> join_files(const std::vector<std::filesystem::path>& paths) {
  return std::make_unique<JoinedFiles>(paths);
}

}  // namespace driftd
