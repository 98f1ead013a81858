#include <cmath>

#include "tests/support/real/crowded.hpp"
#include "tests/validation/checks.hpp"

namespace driftd::test {
namespace {

void add_bands(const std::string& file, const std::string& rows, const ByConfidence& found,
               bool judged, Lines& lines) {
  for (std::size_t i = 0; i < found.bands.size(); ++i) {
    const ByConfidence::Band& band = found.bands.at(i);
    const Figure right = share_at_least("right", band.right);
    Line line{
        "confidence",
        file,
        concat(rows, " from ", ByConfidence::edges.at(i)),
        {shown("rows", band.right.all), shown("mean confidence (%)", 100 * band.confidence(), 1),
         shown(right.name, right.value, 1)}};
    const double gap = right.value - 100 * band.confidence();
    if (judged)
      line.figures.push_back(
          {"difference (points)", std::abs(gap), 1, Figure::Goal::lower, 5, right.noise + 0.2});
    lines.push_back(std::move(line));
  }
}

Lines planted_in(const std::string& file, int trials) {
  const auto [info, frames] = real_file(file);
  const Spiking spiking = spike(info, frames, trials);
  Lines lines;
  add_bands(file, "new rows", spiking.new_rows, true, lines);
  Line& recall = lines.emplace_back(Line{"planted", file, "found with m/z and charge"});
  for (std::size_t i = 0; i < spiking.recall.size(); ++i)
    recall.figures.push_back(
        share_at_least(concat(Spiking::abundances.at(i), " ions"), spiking.recall.at(i)));
  recall.figures.push_back(count_at_least("good rows", spiking.good.all));
  recall.figures.push_back(share_at_least("of those, right", spiking.good, 99));
  return lines;
}

Lines recurring() {
  const auto [info, frames] = real_file(crowded_file);
  Lines lines;
  for (const auto& [one, other] : {std::pair{5U, 6U}, {3U, 2U}}) {
    const Recurrence found = recurrence(info, frames[one - 1], frames[other - 1]);
    lines.push_back({"recurrence",
                     crowded_file,
                     concat("frame ", one, " in ", other),
                     {share_at_least("300 strongest", found.strongest_300, 96),
                      share_at_least("1,000 strongest", found.strongest_1000, 85),
                      count_at_least("sure rows", found.confident.all, 500),
                      share_at_least("sure rows that recur", found.confident, 95),
                      share_at_least("good rows that recur", found.good, 98),
                      share_at_least("maxima explained", found.explained, 95)}});
    if (one == 5) add_bands(crowded_file, "own rows of frame 5", found.all_rows, false, lines);
  }
  return lines;
}

Lines decoys_in(const std::string& file, std::size_t frame) {
  const auto [info, frames] = real_file(file);
  const auto real = static_cast<double>(confident_patterns(info, frames.at(frame), 1));
  Line line{"decoys", file, "sure rows with isotopes", {shown("true spacing", real)}};
  for (const double stretch : {0.87, 1.13}) {
    const Tally left{static_cast<double>(confident_patterns(info, frames.at(frame), stretch)),
                     real};
    line.figures.push_back(share_at_most(concat("left at ", stretch), left, 5));
  }
  return {line};
}

}  // namespace

Checks confidence_checks() {
  return {[] { return planted_in(crowded_file, 36); }, recurring,
          [] { return planted_in(negative_mix_file, 24); },
          [] { return decoys_in(crowded_file, 4); },
          [] { return decoys_in(negative_mix_file, 0); }};
}

}  // namespace driftd::test
