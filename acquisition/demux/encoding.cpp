#include "acquisition/demux/encoding.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "acquisition/frame/detector.hpp"
#include "acquisition/frame/sequence.hpp"

namespace driftd {
namespace {

constexpr std::size_t peaks_judged = 7;
constexpr double least_ions = 15;
// Real packets differ by up to four times.
constexpr double least_packet = 0.12;
constexpr double peak_level = 0.3;
// Below this, chance alone can empty a small packet.
constexpr double sure_ions = 100;

/// The arrival time distribution at a summit's m/z, as a part of the summit, starting at its scan.
struct Trace {
  std::vector<double> levels;
  bool sure = false;
};

Trace trace_of(const Counts& counts, const Summit& summit, double counts_per_ion) {
  std::vector<double> levels(counts.scans());
  for (std::uint32_t i = 0; i < counts.scans(); ++i) {
    levels[i] = counts.sum_near((summit.scan + i) % counts.scans(), summit.bin, 2);
  }
  const double top = levels[0];
  for (double& level : levels) level /= top;
  return {std::move(levels), top >= sure_ions * counts_per_ion};
}

enum class Fit { none, possible, full };

/// A wrong sequence both predicts packets that are missing and leaves peaks unexplained. Noise
/// alone only makes packets go missing.
Fit fit_of(const Trace& trace, const Sequence& sequence) {
  if (trace.levels.size() % sequence.length() != 0) return Fit::none;
  const std::size_t element_scans = trace.levels.size() / sequence.length();
  const auto reaching = [&](const auto& elements, double level) {
    return std::ranges::count_if(elements, [&](std::size_t element) {
      return trace.levels[element * element_scans] >= level;
    });
  };
  std::vector<std::uint32_t> every(sequence.length());
  std::iota(every.begin(), every.end(), 0U);
  const auto tall = reaching(every, peak_level);
  Fit fit = Fit::none;
  for (const std::uint32_t position : every) {
    const auto filled = reaching(sequence.reached(position), least_packet);
    if (filled >= sequence.packets() - sequence.packets() / 16) return Fit::full;
    if (!trace.sure && filled >= sequence.packets() - sequence.packets() / 4 &&
        reaching(sequence.reached(position), peak_level) == tall) {
      fit = Fit::possible;
    }
  }
  return fit;
}

/// Whether the peak is repeated as often as the shortest sequence would repeat it.
bool repeats(const Trace& trace) {
  int peaks = 1;
  bool inside = true;
  for (const double level : trace.levels) {
    if (!inside && level > peak_level) ++peaks;
    inside = level > (inside ? 0.03 : peak_level);
  }
  // The trace ends on the rising side of the peak that it began on.
  return peaks - static_cast<int>(inside) >= 4;
}

}  // namespace

Encoding judge_encoding(const Counts& counts, double counts_per_ion, const std::string& stated) {
  std::vector<Trace> traces;
  for (const Summit& summit : summits(counts, least_ions * counts_per_ion / 3)) {
    if (traces.size() == peaks_judged) break;
    if (counts.sum_near(summit.scan, summit.bin, 2) < least_ions * counts_per_ion) break;
    // A spike is not repeated even in a multiplexed frame.
    if (counts.sum_near(summit.scan, summit.bin, 2) == summit.height &&
        counts.sum_near((summit.scan + 1) % counts.scans(), summit.bin, 2) == 0) {
      continue;
    }
    traces.push_back(trace_of(counts, summit, counts_per_ion));
  }
  if (traces.empty()) return {stated, false, false, ""};
  const auto most = [&](const auto& holds) {
    return 2 * std::ranges::count_if(traces, holds) > std::ssize(traces);
  };
  const auto encoded_by = [&](const std::string& bits, Fit least) {
    const Sequence sequence(bits);
    return most([&](const Trace& trace) { return fit_of(trace, sequence) >= least; });
  };
  if (!stated.empty() && encoded_by(stated, Fit::possible)) {
    return {stated, encoded_by(stated, Fit::full), false, ""};
  }
  // One compound can have several isomers, so it takes several to overrule a plain run.
  if (!most(repeats) || (stated.empty() && traces.size() < 3)) {
    return {"", true, false,
            stated.empty() ? ""
                           : "a sequence is named, but the frames are not multiplexed or are "
                             "already decoded; they are taken as they are"};
  }
  for (int order = 6; order >= 4 && stated.empty(); --order) {
    if (const std::string bits = standard_sequence(order); encoded_by(bits, Fit::possible)) {
      return {bits, true, false,
              "no sequence is named, but the frames are multiplexed; decoded with " + bits, true};
    }
  }
  return {"", true, true,
          stated.empty() ? "the frames look multiplexed, and their sequence is not known; give it"
                         : "the frames are multiplexed, but not with sequence " + stated};
}

}  // namespace driftd
