#include "acquisition/ions/sum_ions.hpp"

namespace driftd {

void SumIons::renew(FrameSum& sum) {
  const std::array version{sum.frames(), decoder_.changes(), search_.changes()};
  // A closed sum has no counts left in which to seek a new target.
  if (!sum.open() || version == version_) return;
  job_.reset();
  pending_.emplace(sum.decoded(decoder_), search_);
  version_ = version;
}

void SumIons::find() {
  if (pending_) ions_ = pending_->second.find(pending_->first);
  pending_.reset();
}

void SumIons::start(FrameSum& sum) {
  renew(sum);
  if (!job_ && pending_) job_.emplace(search_.workers(), [this] { find(); });
}

const std::vector<Ion>& SumIons::get(FrameSum& sum) {
  renew(sum);
  if (sum.open()) decoder_.note_packets(sum.packets(), false);
  if (job_) {
    job_->wait();
    job_.reset();
  } else {
    find();
  }
  return ions_;
}

}  // namespace driftd
