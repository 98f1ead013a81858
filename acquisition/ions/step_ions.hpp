#pragma once

#include <array>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "acquisition/ions/ion_search.hpp"
#include "acquisition/summing/step_series.hpp"

namespace driftd {

/// The signal and the ions of each field step of one sample. They are worked out when they are
/// asked for, and again only when the frames, their encoding or the known ions have changed. Asking
/// does not change any later answer.
class StepIons {
 public:
  /// The arguments must outlive it.
  StepIons(StepSeries& series, RunDecoder& decoder, const IonSearch& search)
      : series_(series), decoder_(decoder), search_(search) {}

  /// Takes the step's sum over, which may then be closed. Of an only step, the signal is let go
  /// once its ions are found, unless it is wanted too.
  void keep(std::uint32_t number, bool signal_too);
  /// If there is only one step, begins the search for its ions on the other threads. With
  /// `last`, its signal is then let go.
  void search_ahead(bool last = false);

  std::shared_ptr<const Signal> signal(std::uint32_t number);
  /// Rises whenever the step's signal changes.
  std::size_t version(std::uint32_t number) { return renewed(number).renewals; }
  /// Valid until the next frame.
  const std::vector<Ion>& ions(std::uint32_t number);
  /// Saves the search, if these are what it would find in the step's present signal.
  void remember(std::uint32_t number, std::vector<Ion> ions) {
    ready(number).ions = std::move(ions);
  }
  [[nodiscard]] const RunDecoder& decoder() const { return decoder_; }
  [[nodiscard]] const IonSearch& search() const { return search_; }

 private:
  struct Entry {
    /// The step's frames, the changes of the decoder and of the search, and whether there were
    /// several steps, as they were read.
    std::array<std::size_t, 4> version{};
    std::size_t renewals = 0;
    /// The first becomes the second when that is needed.
    std::optional<SummedFrames> frames;
    std::shared_ptr<const Signal> signal;
    std::optional<std::vector<Ion>> ions;
    /// Last, so that it has stopped before the rest goes.
    std::optional<Workers::Job> job;

    const Signal& characterised();
  };
  /// Decodes the step's sum anew, unless the entry still holds.
  Entry& renewed(std::uint32_t number);
  /// The same, once its job is done.
  Entry& ready(std::uint32_t number);

  StepSeries& series_;
  RunDecoder& decoder_;
  const IonSearch& search_;
  std::map<std::uint32_t, Entry> entries_;
};

}  // namespace driftd
