#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "acquisition/calibration/registry.hpp"
#include "acquisition/run/record.hpp"
#include "acquisition/run/settings.hpp"

namespace driftd {

class PolarityLanes;
class SharedResources;
struct Measured;

/// The slow half of analysing a stored run again. It shares nothing with the Pipeline that it came
/// from, so another thread can do it while live runs go on.
class Reanalysis {
 public:
  Reanalysis(std::uint64_t run_id, AnalysisSettings settings, Registry registry);
  ~Reanalysis();
  Reanalysis(const Reanalysis&) = delete;
  Reanalysis& operator=(const Reanalysis&) = delete;

  /// `next` gives the run's records until the RunEnd, with the RunInfo as it should now be. Zero
  /// threads means one for each core.
  void measure(const std::function<Record()>& next, std::size_t threads);

  [[nodiscard]] std::uint64_t run_id() const { return run_id_; }
  /// They are valid for as long as this is.
  std::vector<Measured> take_parts();

 private:
  std::uint64_t run_id_;
  AnalysisSettings settings_;
  Registry registry_;
  std::unique_ptr<SharedResources> resources_;
  std::unique_ptr<PolarityLanes> run_;
  std::vector<Measured> parts_;
};

}  // namespace driftd
