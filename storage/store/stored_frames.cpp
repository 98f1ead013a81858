#include "storage/store/stored_frames.hpp"

#include "protocol/codec/records.hpp"

namespace driftd {

StoredFrames::StoredFrames(const Store& store, const v1::Run& run) : store_(store) {
  if (!run.raw_kept())
    fail(Fault::not_found, "the frames of run ", run.id(), " were deleted to make room");
  for (auto entry = entry_after(store, run.id(), 0); entry;
       entry = entry_after(store, run.id(), entry->position)) {
    entries_.push_back(*entry);
  }
  if (!entries_.empty()) info_ = from_wire(read_record(store, entries_.front()).begin());
}

std::optional<Frame> StoredFrames::frame_from(std::size_t& index, std::size_t end,
                                              const Choice* choice) const {
  const auto is_chosen = [&](const v1::Frame& frame) {
    const auto stated = static_cast<Polarity>(frame.polarity());
    return static_cast<FrameKind>(frame.kind()) == choice->kind &&
           compatible(stated != Polarity::unknown ? stated : info_.polarity, choice->polarity);
  };
  while (index < end) {
    const v1::IngestMessage message = read_record(store_, entries_[index++]);
    if (message.has_frame() && (choice == nullptr || is_chosen(message.frame())))
      return std::get<Frame>(from_wire(message));
  }
  return std::nullopt;
}

std::size_t StoredFrames::first_from(double time_s) const {
  std::size_t low = 0;
  for (std::size_t high = entries_.size(); low < high;) {
    const std::size_t middle = (low + high) / 2;
    std::size_t after = middle;
    const auto frame = frame_from(after, high, nullptr);
    if (frame && frame->start_s < time_s) {
      low = after;
    } else {
      high = middle;
    }
  }
  return low;
}

std::pair<std::size_t, std::size_t> StoredFrames::entries_of(const Choice& choice) const {
  return {choice.from_s != 0 ? first_from(choice.from_s) : 0,
          choice.to_s != 0 ? first_from(choice.to_s) : entries_.size()};
}

bool StoredFrames::has_any(const Choice& choice) const {
  auto [first, end] = entries_of(choice);
  return frame_from(first, end, &choice).has_value();
}

void StoredFrames::for_each(const Choice& choice, const std::function<void(Frame)>& take) const {
  auto [first, end] = entries_of(choice);
  if (choice.latest) {
    const std::size_t earliest = std::exchange(first, end);
    std::vector<Frame> frames;
    while (first > earliest && frames.size() < choice.most) {
      std::size_t index = --first;
      if (auto frame = frame_from(index, first + 1, &choice)) {
        frames.push_back(std::move(*frame));
      }
    }
    for (; !frames.empty(); frames.pop_back()) take(std::move(frames.back()));
    return;
  }
  const std::size_t stride =
      choice.most == 0 || first >= end ? 1 : (end - first - 1) / (choice.most + 2) + 1;
  for (std::size_t index = first; auto frame = frame_from(index, end, &choice);
       index += stride - 1) {
    take(std::move(*frame));
  }
}

}  // namespace driftd
