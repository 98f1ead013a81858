#include "storage/formats/uimf/growing_file.hpp"

#include <algorithm>

#include "storage/formats/uimf/run.hpp"

namespace driftd::uimf {
namespace {

constexpr std::size_t frames_per_look = 4;

}  // namespace

GrowingFile::GrowingFile(std::filesystem::path path, Patience patience, double now_s, double age_s)
    : path_(std::move(path)),
      patience_(patience),
      stamp_(stamp_of(path_)),
      changed_s_(now_s - (stamp_.has_log ? 0 : age_s)),
      read_s_(now_s) {}

void GrowingFile::look(double now_s) {
  const Stamp stamp = stamp_of(path_);
  const bool steady = std::exchange(stamp_, stamp) == stamp;
  if (!steady) changed_s_ = now_s;
  const bool quiet = now_s - changed_s_ >= patience_.quiet_s;
  // Without a log, only a file that has rested since the last look has a time that can be trusted
  // to move with the next write. A log without its index is being opened or closed.
  if (finished_ || !(quiet || (stamp.has_log ? stamp.has_log_index : steady))) return;
  try {
    read(now_s, quiet);
    read_s_ = now_s;
  } catch (const Error&) {
    if (quiet && stamp_of(path_) == stamp) throw;
  }
}

void GrowingFile::read(double now_s, bool quiet) {
  const Reader reader(path_, Reader::Company::writer);
  const auto& numbers = reader.frame_numbers();
  const auto first = last_read_ ? std::ranges::upper_bound(numbers, *last_read_) : numbers.begin();
  const std::uint32_t newest = reader.newest_frame_with_scans();
  bool in_order = true;
  for (auto next = first; next != numbers.end() && frames_.size() < frames_per_look; ++next) {
    const std::uint32_t number = *next;
    if (number > newest) break;
    const auto [rows, last_scan] = reader.scan_rows(number);
    const Parameters parameters = reader.frame_parameters(number);
    Growth& growth = growth_[number];
    if (std::exchange(growth.rows, rows) != rows) growth.changed_s = now_s;
    const bool complete =
        quiet || parameters.measured(frame_id::complete_mark) ||
        static_cast<double>(last_scan + 1) >= parameters.number(frame_id::scans).value_or(1e9) ||
        (number < newest && now_s - growth.changed_s >= patience_.late_s);
    in_order = in_order && complete;
    if (!in_order) continue;
    std::optional<RunInfo> info = info_ ? info_ : info_of(reader);
    frames_.push_back(frame_of(reader, number));
    info_ = std::move(info);
    last_read_ = number;
    rows_read_ += rows;
    growth_.erase(number);
  }
  if (quiet) shortfall_ = shortfall_of(reader);
  reader.check_undisturbed();
  if (quiet && newest == 0 && !last_read_)
    fail(Fault::bad_file, path_.string(), ": it has no scans");
  finished_ = quiet && last_read_ >= std::min(newest, numbers.back());
}

std::optional<Frame> GrowingFile::take() {
  if (frames_.empty()) return std::nullopt;
  Frame frame = std::move(frames_.front());
  frames_.pop_front();
  return frame;
}

std::string GrowingFile::obstacle(double now_s) const {
  if (now_s - read_s_ <= 10) return {};
  return "cannot be read safely while it is written without a pause, unless it is in WAL mode; "
         "waiting for a pause or for the finished file";
}

bool GrowingFile::grew_again() {
  if (const Stamp stamp = stamp_of(path_); std::exchange(stamp_, stamp) == stamp) return false;
  try {
    const Reader reader(path_, Reader::Company::writer);
    std::int64_t rows = 0;
    for (const std::uint32_t number : reader.frame_numbers())
      rows += reader.scan_rows(number).first;
    reader.check_undisturbed();
    return rows > rows_read_;
  } catch (const Error&) {
    return true;  // It is being written.
  }
}

}  // namespace driftd::uimf
