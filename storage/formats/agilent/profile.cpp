#include "storage/formats/agilent/profile.hpp"

#include <cmath>

#include "acquisition/frame/frame.hpp"
#include "acquisition/support/error.hpp"
#include "storage/formats/agilent/record_file.hpp"

namespace driftd::agilent {
namespace {

/// The words of a profile. One of 0 or more is the next bin's counts. A negative one skips a
/// quarter as many bins, and its remainder sets the width of the words that follow.
struct Words {
  const char* at;
  const char* end;
  std::int64_t bin;
  std::uint32_t* bins;
  std::uint32_t* values;
  std::uint64_t total = 0;

  /// Reads until the width changes, and returns its code; 0 at the end.
  template <class Word>
  int read(int own_code) {
    for (; end - at >= std::ptrdiff_t{sizeof(Word)};) {
      const std::int64_t word = number_at<Word>(at);  // NOLINT(bugprone-signed-char-misuse)
      at += sizeof(Word);
      if (word >= 0) {
        *bins = static_cast<std::uint32_t>(bin++);
        *values = static_cast<std::uint32_t>(word);
        total += static_cast<std::uint64_t>(word);
        bins += static_cast<int>(word > 0);
        values += static_cast<int>(word > 0);
        continue;
      }
      bin += -word / 4;
      const auto code = static_cast<int>(-word % 4);
      if (code == 0) fail(Fault::bad_file, "its profile names no width for its counts");
      if (code != own_code) return code;
    }
    if (at != end) fail(Fault::bad_file, "its profile ends within a number");
    return 0;
  }
};

}  // namespace

std::uint64_t append_profile(std::string_view bytes, double bin_width_ns, Counts& counts) {
  constexpr std::size_t empty_bytes = 20;
  constexpr std::size_t header_bytes = 24;
  constexpr std::uint32_t run_length_coded = 0x90;
  if (bytes.empty()) return 0;
  if (bytes.size() < header_bytes && bytes.size() != empty_bytes)
    fail(Fault::bad_file, "its profile is cut short");
  const double first = number_at<double>(bytes.data()) / bin_width_ns;
  if (number_at<std::uint32_t>(bytes.data() + 16) >> 24U != run_length_coded ||
      !(std::abs(number_at<double>(bytes.data() + 8) / bin_width_ns - 1) < 1e-9) ||
      !(first >= 0 && first < max_bins) || std::abs(first - std::round(first)) > 1e-3) {
    fail(Fault::bad_file, "its profile is damaged, or is coded in a way that driftd does not know");
  }
  if (bytes.size() <= header_bytes) return 0;
  const std::size_t before = counts.points();
  if (before + bytes.size() > 4 * std::size_t{max_points})
    fail(Fault::bad_file, "the frame is over the limit of ", max_points, " points");
  counts.bins.resize(before + bytes.size());
  counts.values.resize(before + bytes.size());
  Words words{bytes.data() + header_bytes, bytes.data() + bytes.size(),
              std::llround(first) - number_at<std::int32_t>(bytes.data() + empty_bytes),
              counts.bins.data() + before, counts.values.data() + before};
  const bool starts_within = words.bin >= 0;
  for (int code = 3; code != 0;) {
    code = code == 1   ? words.read<std::int8_t>(1)
           : code == 2 ? words.read<std::int16_t>(2)
                       : words.read<std::int32_t>(3);
  }
  counts.bins.resize(static_cast<std::size_t>(words.bins - counts.bins.data()));
  counts.values.resize(counts.bins.size());
  if (!starts_within || words.bin > max_bins)
    fail(Fault::bad_file, "its profile runs beyond the bins that there can be");
  return words.total;
}

}  // namespace driftd::agilent
