#include "acquisition/demux/methods/pooled.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "acquisition/demux/methods/candidates.hpp"
#include "acquisition/demux/methods/kernels.hpp"
#include "acquisition/demux/methods/window_solver.hpp"

namespace driftd {
namespace {

// An ambiguous position is kept if the neighbouring windows favour it over the next best position
// by this much.
constexpr float neighbourhood_margin = 30;
constexpr int sharing_rounds = 3;
constexpr float sparse_noise = 0.2F;

/// The fewest filled packets that noise of this density rarely reaches.
std::uint32_t packets_beyond_noise(std::uint32_t packets, double density) {
  constexpr double rarely = 2e-4;
  const std::uint32_t lowest = std::min(packets, 5U);
  // The screen must leave room for a packet or two that a real signal happens to miss.
  const std::uint32_t highest = std::max(lowest, packets - packets / 8);
  double term = std::pow(density, packets);
  double tail = 0;
  std::uint32_t filled = packets;
  for (; filled >= lowest; --filled) {
    tail += term;
    if (tail > rarely) break;
    // A term that has underflowed is picked up again where it starts to matter.
    term = term > 0 ? term * filled / (packets - filled + 1) * (1 - density) / density
                    : std::pow(density, filled - 1) * std::pow(1 - density, packets - filled + 1);
  }
  return std::clamp(filled + 1, lowest, highest);
}

class PooledDecoder final : public TileDecoder {
 public:
  PooledDecoder(const Sequence& sequence, const TileLayout& layout, double min_evidence)
      : sequence_(sequence),
        layout_(layout),
        solver_(sequence, min_evidence),
        // With few scans an element, the scans beside a signal belong to other positions.
        scan_radius_(layout.phases >= 3 ? 1 : 0),
        filled_(layout.scans + 2 + kernels::padding_words),
        pooled_(std::size_t{2} * layout.scans + kernels::padding_words),
        margins_(std::size_t{layout.scans} * tile_blocks),
        decided_(layout.phases),
        window_at_(std::size_t{layout.phases} * tile_blocks),
        candidates_(layout),
        ions_(layout.width),
        spare_(layout.width) {
    evidence_cells_.prepare(layout);
    if (sequence.length() != 15) return;
    exact_.resize(1U << 15U);
    for (std::uint32_t position = 0; position < 15; ++position) {
      std::uint32_t packets = 0;
      for (const auto element : sequence.reached(position)) packets |= 1U << element;
      for (std::uint32_t other = 0; other < 15; ++other)
        exact_[packets | 1U << other] = static_cast<std::uint8_t>(position + 1);
    }
  }

  void use(const EvidenceModel& model) override {
    model_ = model;
    solver_.use(model.packets);
  }

  void decode(std::uint32_t tile, std::span<const TilePoint> points,
              std::span<const TilePoint> evidence, std::vector<Cell>& out) override {
    if (points.empty() || evidence.size() < std::min(sequence_.packets(), 5U)) return;
    if (!screen(evidence)) return;
    evidence_cells_.fill(evidence);
    windows_.clear();
    signals_.clear();
    std::ranges::fill(decided_, 0);
    for (std::uint32_t phase = 0; phase < layout_.phases; ++phase) decide(phase);
    settle_doubts();
    widen_weak_signals();
    if (points.data() == evidence.data()) {
      share(tile, evidence_cells_, out);
    } else {
      frame_cells_.prepare(layout_);
      frame_cells_.fill(points);
      share(tile, frame_cells_, out);
      frame_cells_.clear(points);
    }
    evidence_cells_.clear(evidence);
  }

 private:
  struct Window {
    std::uint32_t block;
    std::uint32_t phase;
    std::size_t first_signal;
    std::size_t end_signal;
  };

  // Marks the filled windows, takes the noise level from them, and finds the candidates.
  bool screen(std::span<const TilePoint> evidence) {
    const std::uint32_t scans = layout_.scans;
    const std::uint32_t shift = layout_.block_shift;
    const float level = model_.ceiling == 0 ? INFINITY : 0.8F * static_cast<float>(model_.ceiling);
    std::uint64_t* rows = filled_.data() + 1;
    std::fill_n(rows, scans, 0);
    std::uint64_t clipped = 0;
    mark_filled(evidence, shift, rows, [&](const TilePoint& point, std::uint64_t bit) {
      clipped |= bit & (std::uint64_t{0} - static_cast<std::uint64_t>(point.counts >= level));
    });
    clipped_blocks_ = clipped | clipped << 1U | clipped >> 1U;
    filled_[0] = rows[scans - 1];
    rows[scans] = rows[0];
    kernels::dilate(rows - scan_radius_, scans, std::size_t{2} * scan_radius_, pooled_.data());

    // Scans that are far fuller than the rest hold signal, so they count only in part.
    const std::uint64_t all = kernels::count_bits(pooled_.data(), scans, tile_blocks);
    const std::uint64_t usual = kernels::count_bits(pooled_.data(), scans, 2 * all / scans + 6);
    const double density = std::clamp(static_cast<double>(usual) / scans / tile_blocks, 0.005, 0.9);
    noise_ = static_cast<float>(-std::log1p(-density));
    fewest_ions_ = solver_.fewest_ions(noise_);
    return candidates_.find(pooled_, packets_beyond_noise(sequence_.packets(), density));
  }

  void pool(std::uint32_t block, std::uint32_t phase) {
    const std::uint32_t length = sequence_.length();
    const auto sum = [&](std::uint32_t first_phase, std::uint32_t phases, float* out) {
      kernels::sum_segments(
          evidence_cells_.segment((block - 1) << layout_.block_shift, first_phase),
          3U << layout_.block_shift, evidence_cells_.bin_stride(), phases, layout_.width, out);
    };
    const std::uint32_t first = std::max(phase, scan_radius_) - scan_radius_;
    const std::uint32_t last = std::min(phase + scan_radius_, layout_.phases - 1);
    sum(first, last - first + 1, ions_.data());
    if (last - first == 2 * scan_radius_) return;
    // The scan before an element's first is the last of the element before, and likewise after.
    sum(phase == 0 ? layout_.phases - 1 : 0, 1, spare_.data());
    const auto ends = spare_.begin() + length;
    std::rotate(spare_.begin(), phase == 0 ? ends - 1 : spare_.begin() + 1, ends);
    for (std::uint32_t i = 0; i < length; ++i) ions_[i] += spare_[i];
  }

  void add_window(std::uint32_t block, std::uint32_t phase, std::size_t first_signal) {
    decided_[phase] |= std::uint64_t{1} << block;
    window_at_[phase * tile_blocks + block] = static_cast<std::uint32_t>(windows_.size());
    windows_.push_back({block, phase, first_signal, signals_.size()});
  }

  void add_lone_signal(std::uint32_t block, std::uint32_t phase, std::uint32_t position) {
    signals_.push_back({position, 0, position, sure_margin});
    add_window(block, phase, signals_.size() - 1);
  }

  // Where noise is sparse, every packet filled and at most one other cell is proof enough, and the
  // counts need not be looked at.
  [[nodiscard]] std::optional<std::uint32_t> evident_position(std::uint32_t block,
                                                              std::uint32_t phase) const {
    if (noise_ > sparse_noise || exact_.empty()) return std::nullopt;
    const std::uint64_t* word = pooled_.data() + phase;
    std::uint32_t filled = 0;
    for (std::uint32_t element = 0; element < 15; ++element, word += layout_.phases) {
      filled |= static_cast<std::uint32_t>((*word >> block) & 1U) << element;
    }
    return exact_[filled] != 0 ? std::optional<std::uint32_t>(exact_[filled] - 1) : std::nullopt;
  }

  void decide(std::uint32_t phase) {
    const auto scale = static_cast<float>(1 / model_.counts_per_ion);
    std::uint64_t blocks = candidates_.blocks(phase);
    while (blocks != 0) {
      const auto block = static_cast<std::uint32_t>(std::countr_zero(blocks));
      const std::size_t first = signals_.size();
      blocks &= blocks - 1;
      bool alone = false;
      if (const auto position = evident_position(block, phase)) {
        signals_.push_back({*position, 0, *position, sure_margin});
      } else {
        pool(block, phase);
        // However small its pulse, a filled cell took at least one ion.
        for (float& cell : ions_) cell = std::max(cell * scale, std::min(cell, 1.0F));
        const float total = dot(ions_.data(), solver_.pattern(sequence_.length()), layout_.width);
        if (total < fewest_ions_) continue;
        alone = solver_.solve(ions_.data(), total, candidates_.positions(block, phase), noise_,
                              ((clipped_blocks_ >> block) & 1U) != 0, signals_);
      }
      if (signals_.size() > first) add_window(block, phase, first);
      // The next block lies inside this window, so it cannot hold another signal either. A marginal
      // signal is not carried over, or noise would grow into peaks.
      if (alone && signals_.back().ions > 2 && ((blocks >> block) & 2U) != 0) {
        add_lone_signal(block + 1, phase, signals_.back().position);
        blocks &= blocks - 1;
      }
    }
  }

  [[nodiscard]] std::uint32_t scan_of(const Window& window, std::uint32_t position) const {
    return position * layout_.phases + window.phase;
  }

  [[nodiscard]] float margin_around(const Window& window, std::uint32_t position) const {
    constexpr std::uint32_t radius = 2;
    float sum = 0;
    for (std::uint32_t i = 0; i <= 2 * radius; ++i) {
      const std::size_t scan =
          (scan_of(window, position) + layout_.scans - radius + i) % layout_.scans;
      for (std::uint32_t block = std::max(window.block, radius) - radius;
           block <= std::min(window.block + radius, tile_blocks - 1); ++block) {
        sum += margins_[scan * tile_blocks + block];
      }
    }
    return sum;
  }

  // A signal that might as well be its rival goes to the one that the windows around it support.
  // If they support neither it is dropped: a guess would be a ghost half of the time.
  void settle_doubts() {
    const auto doubtful = [](const SupportedPosition& signal) {
      return signal.margin < sure_margin;
    };
    if (std::ranges::none_of(signals_, doubtful)) return;
    marked_.clear();
    for (const Window& window : windows_) {
      for (std::size_t i = window.first_signal; i < window.end_signal; ++i) {
        marked_.push_back(scan_of(window, signals_[i].position) * tile_blocks + window.block);
        margins_[marked_.back()] = signals_[i].margin;
      }
    }
    for (Window& window : windows_) {
      std::size_t kept = window.first_signal;
      for (std::size_t i = window.first_signal; i < window.end_signal; ++i) {
        SupportedPosition signal = signals_[i];
        if (doubtful(signal)) {
          const float lead =
              margin_around(window, signal.position) - margin_around(window, signal.rival);
          if (std::abs(lead) < neighbourhood_margin) continue;
          if (lead < 0) signal.position = signal.rival;
        }
        const auto others =
            std::span(signals_).subspan(window.first_signal, kept - window.first_signal);
        if (std::ranges::count(others, signal.position, &SupportedPosition::position) == 0) {
          signals_[kept++] = signal;
        }
      }
      window.end_signal = kept;
    }
    for (const std::uint32_t place : marked_) margins_[place] = 0;
  }

  // The evidence for a weak signal came from its whole window, but the windows centred on the rest
  // of that window often fall short. They take its position, or the peak would lose its flanks.
  void widen_weak_signals() {
    const std::uint32_t last_phase = layout_.phases - 1;
    const std::uint32_t last_position = sequence_.length() - 1;
    const auto offer = [&](std::uint32_t block, std::uint32_t phase, std::uint32_t position) {
      if (((decided_[phase] >> block) & 1U) == 0) add_lone_signal(block, phase, position);
    };
    for (std::size_t w = 0, found = windows_.size(); w < found && scan_radius_ > 0; ++w) {
      const auto [block, phase, first_signal, end_signal] = windows_[w];
      if (end_signal != first_signal + 1) continue;
      const std::uint32_t position = signals_[first_signal].position;
      if (phase > 0) {
        offer(block, phase - 1, position);
      } else {
        offer(block, last_phase, position > 0 ? position - 1 : last_position);
      }
      if (phase < last_phase) {
        offer(block, phase + 1, position);
      } else {
        offer(block, 0, position < last_position ? position + 1 : 0);
      }
    }
  }

  // Expectation-maximisation from the window's amplitudes. Every round hands out exactly the
  // counts in the cells that the signals reach.
  void share_segment(const float* segment, std::span<const SupportedPosition> signals) {
    shares_.clear();
    for (const SupportedPosition& signal : signals) shares_.push_back(signal.ions);
    const std::size_t width = layout_.width;
    for (int round = 0; round < sharing_rounds; ++round) {
      std::ranges::fill(spare_, 1e-20F);
      for (std::size_t s = 0; s < signals.size(); ++s) {
        const float* pattern = solver_.pattern(signals[s].position);
        const auto amplitude = static_cast<float>(shares_[s]);
        for (std::size_t i = 0; i < width; ++i) spare_[i] += amplitude * pattern[i];
      }
      for (std::size_t i = 0; i < width; ++i) spare_[i] = segment[i] / spare_[i];
      for (std::size_t s = 0; s < signals.size(); ++s) {
        shares_[s] *= dot(solver_.pattern(signals[s].position), spare_.data(), width);
      }
    }
  }

  void share(std::uint32_t tile, const Window& window, const TileCells& cells,
             std::vector<Cell>& out) {
    const auto signals =
        std::span(signals_).subspan(window.first_signal, window.end_signal - window.first_signal);
    const std::uint32_t end_bin = (window.block + 1) << layout_.block_shift;
    for (std::uint32_t bin = window.block << layout_.block_shift; bin < end_bin; ++bin) {
      const float* segment = cells.segment(bin, window.phase);
      const auto emit = [&](const SupportedPosition& signal, double share) {
        if (share >= 0.5)
          out.push_back({scan_of(window, signal.position), layout_.frame_bin(tile, bin),
                         rounded_count(share)});
      };
      if (signals.size() == 1) {
        emit(signals[0], dot(segment, solver_.reach(signals[0].position), layout_.width));
        continue;
      }
      share_segment(segment, signals);
      for (std::size_t s = 0; s < signals.size(); ++s) emit(signals[s], shares_[s]);
    }
  }

  void share(std::uint32_t tile, const TileCells& cells, std::vector<Cell>& out) {
    for (std::uint32_t phase = 0; phase < layout_.phases; ++phase) {
      for_each_bit(decided_[phase], [&](std::uint32_t block) {
        share(tile, windows_[window_at_[phase * tile_blocks + block]], cells, out);
      });
    }
  }

  const Sequence& sequence_;
  const TileLayout& layout_;
  EvidenceModel model_;
  WindowSolver solver_;
  std::uint32_t scan_radius_;
  float noise_ = 0;
  float fewest_ions_ = 0;
  std::uint64_t clipped_blocks_ = 0;
  std::vector<std::uint64_t> filled_;
  std::vector<std::uint64_t> pooled_;
  ZeroedArray<float> margins_;
  std::vector<std::uint32_t> marked_;
  std::vector<std::uint64_t> decided_;
  ZeroedArray<std::uint32_t> window_at_;
  /// For the usual 4-bit sequences: by the filled cells of a window, 1 plus their evident position.
  std::vector<std::uint8_t> exact_;
  Candidates candidates_;
  TileCells evidence_cells_;
  TileCells frame_cells_;
  std::vector<float> ions_;
  std::vector<float> spare_;
  std::vector<double> shares_;
  std::vector<Window> windows_;
  std::vector<SupportedPosition> signals_;
};

}  // namespace

std::unique_ptr<TileDecoder> pooled_decoder(const Sequence& sequence, const TileLayout& layout,
                                            double min_evidence) {
  return std::make_unique<PooledDecoder>(sequence, layout, min_evidence);
}

}  // namespace driftd
