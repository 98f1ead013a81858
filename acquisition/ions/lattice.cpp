#include "acquisition/ions/lattice.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace driftd {
namespace {

constexpr std::size_t most_states = 24;
constexpr std::size_t most_overlapping = 4;

class Lattice {
 public:
  Lattice(const std::vector<Entrants>& starts, const std::vector<double>& alone)
      : starts_(starts), alone_(alone), pending_(alone.size()) {}

  void solve(const std::vector<std::uint32_t>& peaks, std::vector<PeakVerdict>& verdicts) {
    runners_.assign(1, {});
    states_.assign(1, {.forward = 1});
    moves_.clear();
    layers_.assign(1, {0, 0});
    for (const std::uint32_t peak : peaks) step(peak);
    for (std::size_t i = layers_.back().first_state; i < states_.size(); ++i)
      states_[i].backward = 1;
    for (std::size_t i = peaks.size(); i-- > 0;)
      judge(peaks[i], layers_[i].first_move, layers_[i + 1].first_move, verdicts[peaks[i]]);
  }

 private:
  /// An entrant with links. Number 0 stands for none.
  struct Runner {
    const Entrant* entrant = nullptr;
    std::span<const Link> links;
    /// How many of its links lie at or before the peak in hand, and the gain of owning that peak.
    std::size_t passed = 0;
    double gain = 0;

    void move_to(std::uint32_t peak) {
      while (passed < links.size() && links[passed].peak <= peak) ++passed;
      while (passed > 0 && links[passed - 1].peak > peak) --passed;
      gain = passed > 0 && links[passed - 1].peak == peak ? links[passed - 1].gain : 0;
    }
    [[nodiscard]] std::span<const Link> to_come() const { return links.subspan(passed); }
  };
  /// Numbers of runners, highest first.
  using Key = std::array<std::uint32_t, most_overlapping>;
  struct State {
    Key key{};
    double forward = 0;
    double backward = 0;
  };
  struct Move {
    std::uint32_t from;
    std::uint32_t to;
    /// The one that starts at the peak, or 0 if the peak starts no ion that owns another.
    std::uint32_t runner;
    double weight;
  };
  struct Layer {
    std::size_t first_state;
    std::size_t first_move;
  };
  struct Candidate {
    Key key;
    double forward = 0;
    double hopeful = 0;
    std::uint32_t number = 0;
  };

  static double weight_without_links(const Entrants& start) {
    double weight = start.idle;
    for (const Entrant& one : start.entrants)
      weight += one.first_link == one.end_link ? one.weight : 0;
    return weight;
  }

  /// By how much a runner's later links can raise a state's weight at the most, given those that
  /// are pending.
  [[nodiscard]] double hope_of(const Runner& runner) const {
    double hope = 1;
    for (const Link& one : runner.to_come())
      hope *= 1 + one.gain / (alone_[one.peak] + pending_[one.peak]);
    return std::min(hope, 1e120);
  }

  /// The base as it is, and with each runner that starts at the peak.
  void add_branches(const Candidate& base, std::uint32_t first_runner) {
    double hope = 1;
    for (const std::uint32_t number : base.key) {
      hope = std::min(1e150, hope * hope_of(runners_[number]));
      for (const Link& one : runners_[number].to_come()) pending_[one.peak] += one.gain;
    }
    candidates_.push_back({base.key, base.hopeful, base.hopeful * hope});
    for (std::uint32_t number = first_runner; number < runners_.size(); ++number) {
      Candidate& one = candidates_.emplace_back();
      if (base.key.back() != 0) continue;
      one.key = {number, base.key[0], base.key[1], base.key[2]};
      one.forward = base.forward * runners_[number].entrant->weight;
      one.hopeful = one.forward * hope * hope_of(runners_[number]);
    }
    for (const std::uint32_t number : base.key) {
      for (const Link& one : runners_[number].to_come()) pending_[one.peak] = 0;
    }
  }

  void step(std::uint32_t peak) {
    const Entrants& start = starts_[peak];
    const auto first_runner = static_cast<std::uint32_t>(runners_.size());
    for (const Entrant& one : start.entrants) {
      if (one.first_link != one.end_link)
        runners_.push_back(
            {&one, {start.links.data() + one.first_link, start.links.data() + one.end_link}});
    }
    const double unlinked = weight_without_links(start);
    // States that differ only in runners that end here become one, and then branch alike.
    candidates_.clear();
    bases_.clear();
    base_of_.clear();
    for (std::size_t from = layers_.back().first_state; from < states_.size(); ++from) {
      Key key{};
      std::size_t count = 0;
      double gains = 0;
      for (const std::uint32_t number : states_[from].key) {
        if (number == 0) break;
        Runner& runner = runners_[number];
        runner.move_to(peak);
        gains += runner.gain;
        if (!runner.to_come().empty()) key[count++] = number;
      }
      auto base = std::ranges::find_if(bases_, [&](const Candidate& one) {
        // Of a known length, it takes two instructions; the array's own comparison calls out.
        return std::memcmp(one.key.data(), key.data(), sizeof key) == 0;
      });
      if (base == bases_.end()) base = bases_.insert(base, {key});
      base->forward += states_[from].forward;
      base->hopeful += states_[from].forward * (unlinked + gains);
      base_of_.emplace_back(base - bases_.begin(), unlinked + gains);
    }
    for (const Candidate& base : bases_) add_branches(base, first_runner);
    const std::size_t first_state = states_.size();
    const double scale = keep_likeliest();
    const std::size_t branches = runners_.size() - first_runner + 1;
    for (std::size_t i = 0; i < base_of_.size(); ++i) {
      const auto from = static_cast<std::uint32_t>(layers_.back().first_state + i);
      for (std::uint32_t branch = 0; branch < branches; ++branch) {
        const std::uint32_t to = candidates_[base_of_[i].first * branches + branch].number;
        const std::uint32_t runner = branch == 0 ? 0 : first_runner + branch - 1;
        if (to != 0)
          moves_.push_back(
              {from, to, runner,
               scale * (runner == 0 ? base_of_[i].second : runners_[runner].entrant->weight)});
      }
    }
    layers_.push_back({first_state, moves_.size()});
  }

  // Makes states of the candidates that lead now, and of those that may yet. Returns the factor by
  // which their weights were scaled.
  double keep_likeliest() {
    const double best = std::ranges::max(candidates_, {}, &Candidate::forward).forward;
    order_.clear();
    for (Candidate& one : candidates_) {
      if (one.hopeful > negligible_odds * best) order_.push_back(&one);
    }
    if (order_.size() > most_states) {
      const auto half = order_.begin() + most_states / 2;
      const auto by = [](double Candidate::*weight) {
        return [weight](const Candidate* a, const Candidate* b) {
          return std::pair(a->*weight, b) > std::pair(b->*weight, a);
        };
      };
      std::nth_element(order_.begin(), half, order_.end(), by(&Candidate::forward));
      std::nth_element(half, half + most_states / 2, order_.end(), by(&Candidate::hopeful));
      order_.resize(most_states);
      std::ranges::sort(order_);
    }
    for (Candidate* one : order_) {
      one->number = static_cast<std::uint32_t>(states_.size());
      states_.push_back({one->key, one->forward / best});
    }
    return 1 / best;
  }

  void judge(std::uint32_t peak, std::size_t first_move, std::size_t end_move,
             PeakVerdict& verdict) {
    const Entrants& start = starts_[peak];
    const std::span moves(moves_.data() + first_move, moves_.data() + end_move);
    double total = 0;
    for (const Move& move : moves) {
      states_[move.from].backward += move.weight * states_[move.to].backward;
      total += states_[move.from].forward * move.weight * states_[move.to].backward;
    }
    const auto credit = [&](const Entrant& entrant, double probability) {
      if (!(probability > 0.01 * negligible_odds)) return;
      auto share = std::ranges::find_if(verdict.shares, [&](const Share& one) {
        return one.start == entrant.share.start && one.index == entrant.share.index;
      });
      if (share == verdict.shares.end()) share = verdict.shares.insert(share, entrant.share);
      share->probability += probability;
    };
    const double unlinked = weight_without_links(start);
    double unowned = 0;
    for (const Move& move : moves) {
      const State& from = states_[move.from];
      const double probability = from.forward * move.weight * states_[move.to].backward / total;
      if (move.runner != 0) {
        credit(*runners_[move.runner].entrant, probability);
        continue;
      }
      double all = unlinked;
      for (const std::uint32_t number : from.key) {
        runners_[number].move_to(peak);
        all += runners_[number].gain;
      }
      for (const std::uint32_t number : from.key) {
        if (number != 0)
          credit(*runners_[number].entrant, probability * runners_[number].gain / all);
      }
      unowned += probability / all;
    }
    for (const Entrant& one : start.entrants) {
      if (one.first_link == one.end_link) credit(one, unowned * one.weight);
    }
    verdict.misfit = unowned;
  }

  const std::vector<Entrants>& starts_;
  const std::vector<double>& alone_;
  std::vector<Runner> runners_;
  std::vector<State> states_;
  std::vector<Move> moves_;
  std::vector<Layer> layers_;
  // Of the step in hand.
  std::vector<double> pending_;
  std::vector<Candidate> bases_;
  std::vector<std::pair<std::size_t, double>> base_of_;
  std::vector<Candidate> candidates_;
  std::vector<Candidate*> order_;
};

}  // namespace

void judge_neighbourhoods(std::span<const std::vector<std::uint32_t>> neighbourhoods,
                          const std::vector<Entrants>& starts, const std::vector<double>& alone,
                          std::vector<PeakVerdict>& verdicts) {
  Lattice lattice(starts, alone);
  for (const auto& peaks : neighbourhoods) lattice.solve(peaks, verdicts);
}

}  // namespace driftd
