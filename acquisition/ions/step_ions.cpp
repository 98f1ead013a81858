#include "acquisition/ions/step_ions.hpp"

#include <utility>

namespace driftd {

const Signal& StepIons::Entry::characterised() {
  if (!signal)
    signal = std::make_shared<Signal>(std::exchange(frames, {}).value_or(SummedFrames{}));
  return *signal;
}

StepIons::Entry& StepIons::renewed(std::uint32_t number) {
  Entry& entry = entries_[number];
  FrameSum& sum = series_.sum_of_step(number);
  const std::array version{sum.frames(), decoder_.changes(), search_.changes(),
                           std::min<std::size_t>(series_.step_count(), 2)};
  if (!sum.open() || version == entry.version) return entry;
  entry.job.reset();
  entry.signal.reset();
  entry.ions.reset();
  // Each step is kept until the run ends, so the later ones of a long series must be smaller.
  constexpr std::size_t most_points = 40'000'000;
  entry.frames = sum.decoded(decoder_, series_.step_count() == 1
                                           ? SIZE_MAX
                                           : most_points / std::max(8U, number * number / 8));
  entry.version = version;
  ++entry.renewals;
  return entry;
}

StepIons::Entry& StepIons::ready(std::uint32_t number) {
  Entry& entry = renewed(number);
  if (const FrameSum& sum = series_.sum_of_step(number); sum.open())
    decoder_.note_packets(sum.packets(), false);
  if (entry.job) entry.job->wait();
  entry.job.reset();
  return entry;
}

void StepIons::keep(std::uint32_t number, bool signal_too) {
  if (series_.step_count() == 1) return search_ahead(!signal_too);
  Entry& entry = renewed(number);
  if (entry.job || !entry.frames) return;
  entry.job.emplace(search_.workers(), [&entry] { entry.characterised(); });
}

void StepIons::search_ahead(bool last) {
  if (series_.step_count() != 1) return;
  Entry& entry = renewed(1);
  if (entry.job || entry.ions) return;
  entry.job.emplace(search_.workers(), [&entry, last, search = search_] {
    entry.ions = search.find(entry.characterised());
    // An injection that has ended may wait long for its readings.
    if (last) entry.signal.reset();
  });
}

std::shared_ptr<const Signal> StepIons::signal(std::uint32_t number) {
  Entry& entry = ready(number);
  entry.characterised();
  return entry.signal;
}

const std::vector<Ion>& StepIons::ions(std::uint32_t number) {
  Entry& entry = ready(number);
  if (!entry.ions) entry.ions = search_.find(entry.characterised());
  return *entry.ions;
}

}  // namespace driftd
