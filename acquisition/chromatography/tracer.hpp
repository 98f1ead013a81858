#pragma once

#include <memory>

#include "acquisition/chromatography/traces/trace.hpp"
#include "acquisition/ions/catalogue.hpp"
#include "acquisition/support/workers.hpp"

namespace driftd {

/// Finds features in m/z, arrival time and retention time, as the moments of one kind of frame go
/// by. The search of a moment says which ions there are. Each is then read from its own windows in
/// every frame, whether a moment finds it again or not.
class Tracer {
 public:
  /// `catalogue` is that of `sum`, which the frames add up to. Moments are numbered from 1,
  /// and a whole one lasts `moment_s`.
  void add(const Moment& moment, double moment_s, std::vector<TimedSignal> frames,
           const Signal& sum, const Catalogue& catalogue, Workers& workers);
  /// Ends every trace.
  void finish();

  /// No peak that is still eluting had its top before this time, as far as it is worth waiting.
  [[nodiscard]] double settled_s() const;
  /// The features whose top lies a moment before that time, and which ended a moment ago.
  /// Background comes only with an infinite one.
  std::vector<Feature> take(double settled_s);

 private:
  void match(const std::shared_ptr<const SearchedMoment>& searched, const Signal& sum,
             const Catalogue& catalogue);
  [[nodiscard]] std::span<const std::unique_ptr<Trace>> near(double mz, double reach) const;
  [[nodiscard]] bool awaits_rival(const Feature& feature) const;
  void keep(std::vector<Feature> features);

  TraceContext context_;
  double scan_period_ms_ = 0;
  double moment_s_ = 0;
  double now_s_ = 0;
  /// With m/z rising.
  std::vector<std::unique_ptr<Trace>> traces_;
  std::vector<Feature> eluted_;
  std::vector<Feature> background_;
  /// Those of the last minutes, which a late rival must not repeat.
  std::vector<Feature> reported_;
};

}  // namespace driftd
