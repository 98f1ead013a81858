#include "acquisition/fields/field_tracker.hpp"

#include <algorithm>
#include <cmath>

#include "acquisition/support/statistics.hpp"

namespace driftd {

double FieldTracker::tolerance() const {
  constexpr double least = 0.002;
  if (changes_.size() < 4) return same_field;
  // The median change between two readings is 0.95 of one reading's standard deviation.
  return std::clamp(6 * median(std::vector(changes_.begin(), changes_.end())), least, same_field);
}

bool FieldTracker::matches(std::size_t step, double level, double within) const {
  const Plateau& plateau = steps_[step];
  if (plateau.readings == 0) return true;
  const double mean = plateau.sum / static_cast<double>(plateau.readings);
  return std::abs(level - mean) <= within * std::abs(mean);
}

std::optional<std::size_t> FieldTracker::likely_step(std::optional<double> level) const {
  if (steps_.empty() || (level && !matches(current_, *level, tolerance()))) return std::nullopt;
  return current_;
}

std::size_t FieldTracker::place(std::optional<double> level, bool jumped) {
  if (steps_.empty()) steps_.emplace_back();
  if (jumped || (level && !matches(current_, *level, tolerance()))) {
    if (!jumped && level && lasting_ && steps_[*lasting_].readings > 0 &&
        matches(*lasting_, *level, same_field)) {
      current_ = *lasting_;
    } else {
      current_ = steps_.size();
      steps_.emplace_back();
    }
  }
  if (level) {
    steps_[current_].sum += *level;
    ++steps_[current_].readings;
    if (previous_ && *previous_ != 0) changes_.push_back(std::abs(*level / *previous_ - 1));
    if (changes_.size() > 32) changes_.pop_front();
    previous_ = level;
  }
  if (++steps_[current_].frames >= lasting_frames) lasting_ = current_;
  return current_;
}

bool is_same_field(double known, double level) {
  return std::abs(level - known) <= FieldTracker::same_field * std::abs(known);
}

std::vector<double> distinct_levels(std::vector<double> levels) {
  std::erase_if(levels, [](double level) { return level <= 0; });
  std::ranges::sort(levels);
  levels.erase(std::unique(levels.begin(), levels.end(), is_same_field), levels.end());
  return levels;
}

}  // namespace driftd
