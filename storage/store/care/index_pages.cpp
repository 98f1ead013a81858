// The layout is that of LMDB's data format 1 on a 64-bit machine; see mdb.c in LMDB 0.9.
#include "storage/store/care/index_pages.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <optional>

#include "acquisition/support/error.hpp"
#include "storage/io/file.hpp"

namespace driftd {
namespace {

constexpr std::size_t page_header_bytes = 16;
constexpr std::uint16_t branch_page = 1;
constexpr std::uint16_t leaf_page = 2;
constexpr std::uint16_t overflow_page = 4;

std::string_view piece_of(std::string_view bytes, std::size_t offset, std::size_t size) {
  if (offset > bytes.size() || size > bytes.size() - offset)
    fail(Fault::damaged, "it points outside itself");
  return bytes.substr(offset, size);
}

template <class Number>
Number number_at(std::string_view bytes, std::size_t offset) {
  Number number{};
  std::memcpy(&number, piece_of(bytes, offset, sizeof number).data(), sizeof number);
  return number;
}

struct Tree {
  std::uint16_t depth = 0;
  std::uint64_t root = 0;

  explicit Tree(std::string_view bytes)
      : depth(number_at<std::uint16_t>(bytes, 6)), root(number_at<std::uint64_t>(bytes, 40)) {}
};

/// One of the two pages that name the state after the last commit, and after the one before.
struct Head {
  std::uint32_t page_bytes;
  Tree free_pages;
  Tree tables;
  std::uint64_t last_page;
  std::uint64_t commit;
};

std::optional<Head> head_at(const File& file, std::uint64_t offset) {
  constexpr std::size_t head_bytes = 136;
  if (file.size() < offset + page_header_bytes + head_bytes) return std::nullopt;
  const auto read = [&] { return file.read_at(offset + page_header_bytes, head_bytes); };
  std::string bytes;
  try {
    // A writer may be in the middle of it.
    for (std::string again = read(); again != bytes; again = read()) bytes = again;
  } catch (const Error&) {
    return std::nullopt;
  }
  const auto page_bytes = number_at<std::uint32_t>(bytes, 24);
  if (number_at<std::uint64_t>(bytes, 0) != 0x1'BEEFC0DE || page_bytes < 512 || page_bytes > 65536)
    return std::nullopt;
  return Head{page_bytes, Tree(bytes.substr(24)), Tree(bytes.substr(72)),
              number_at<std::uint64_t>(bytes, 120), number_at<std::uint64_t>(bytes, 128)};
}

/// The latest first.
std::vector<Head> heads_of(const File& file) {
  std::vector<Head> heads;
  if (const auto first = head_at(file, 0)) heads.push_back(*first);
  for (std::uint32_t size = 4096; size <= 65536; size *= 2) {
    if (const auto second = head_at(file, size); second && second->page_bytes == size)
      heads.push_back(*second);
  }
  std::ranges::sort(heads, std::greater{}, &Head::commit);
  return heads;
}

class PageWalk {
 public:
  using Take = std::function<void(std::string_view key, std::string_view value)>;

  PageWalk(const File& file, const Head& head)
      : file_(file),
        page_bytes_(head.page_bytes),
        accounted_(std::min(head.last_page + 1, file.size() / head.page_bytes)) {}

  struct Outcome {
    std::vector<std::string> faults;
    bool branch_lost = false;
  };
  Outcome walk(const Tree& tree, const Take& take) {
    Outcome outcome;
    std::vector<std::pair<std::uint64_t, int>> ahead;
    if (tree.root != UINT64_MAX) ahead.emplace_back(tree.root, tree.depth);
    while (!ahead.empty()) {
      const auto [number, levels] = ahead.back();
      ahead.pop_back();
      const auto page = page_at(number, levels > 1 ? branch_page : leaf_page);
      if (!page) {
        outcome.faults.push_back(concat("page ", number, " is damaged"));
        outcome.branch_lost = outcome.branch_lost || levels > 1;
        continue;
      }
      const std::vector<Node> nodes = nodes_of(*page, levels > 1);
      if (levels <= 1) {
        take_leaf(nodes, take, outcome);
        continue;
      }
      for (auto node = nodes.rbegin(); node != nodes.rend(); ++node)
        ahead.emplace_back(node->page, levels - 1);
    }
    return outcome;
  }

  void account_for(std::uint64_t page) {
    if (page < accounted_.size()) accounted_[page] = true;
  }

  /// The leaves that are neither in a tree nor free: those that a lost branch led to.
  void take_orphans(const Take& take, Outcome& outcome) {
    for (std::uint64_t number = 2; number < accounted_.size(); ++number) {
      if (const auto page = page_at(number, leaf_page))
        take_leaf(nodes_of(*page, false), take, outcome);
    }
  }

 private:
  struct Node {
    std::string_view key;
    std::string_view value;
    /// Of a branch's child, or of a value that has pages of its own.
    std::uint64_t page = 0;
    std::uint32_t size = 0;
  };

  static std::vector<Node> nodes_of(std::string_view page, bool branch) {
    std::vector<Node> nodes;
    const std::size_t end = number_at<std::uint16_t>(page, 12);
    for (std::size_t slot = page_header_bytes; slot < end; slot += 2) {
      const std::size_t at = number_at<std::uint16_t>(page, slot);
      if (at < end) fail(Fault::damaged, "an entry lies among the slots");
      Node& node = nodes.emplace_back();
      node.size = number_at<std::uint32_t>(page, at);
      const auto flags = number_at<std::uint16_t>(page, at + 4);
      node.key = piece_of(page, at + 8, number_at<std::uint16_t>(page, at + 6));
      const std::size_t data = at + 8 + node.key.size();
      if (branch) {
        node.page = node.size | std::uint64_t{flags} << 32U;
      } else if (node.key.empty()) {
        fail(Fault::damaged, "an entry has no key");
      } else if ((flags & 1U) != 0) {
        node.page = number_at<std::uint64_t>(page, data);
      } else {
        node.value = piece_of(page, data, node.size);
      }
    }
    if (nodes.empty()) fail(Fault::damaged, "it is empty");
    return nodes;
  }

  /// Nothing if it is not of that kind, makes no sense, or has been met before.
  std::optional<std::string> page_at(std::uint64_t number, std::uint16_t kind,
                                     std::uint64_t bytes = 0) {
    if (number >= accounted_.size() || accounted_[number] ||
        bytes > (accounted_.size() - number) * page_bytes_) {
      return std::nullopt;
    }
    try {
      std::string page = file_.read_at(number * page_bytes_, bytes > 0 ? bytes : page_bytes_);
      if (number_at<std::uint64_t>(page, 0) != number || number_at<std::uint16_t>(page, 10) != kind)
        return std::nullopt;
      if (kind != overflow_page) nodes_of(page, kind == branch_page);
      accounted_[number] = true;
      return page;
    } catch (const Error&) {
      return std::nullopt;
    }
  }

  void take_leaf(const std::vector<Node>& nodes, const Take& take, Outcome& outcome) {
    for (const Node& node : nodes) {
      if (node.page == 0) {
        take(node.key, node.value);
      } else if (const auto own =
                     page_at(node.page, overflow_page, page_header_bytes + node.size)) {
        take(node.key, std::string_view(*own).substr(page_header_bytes));
      } else {
        outcome.faults.push_back(concat("page ", node.page, " is damaged"));
      }
    }
  }

  const File& file_;
  std::uint64_t page_bytes_;
  std::vector<bool> accounted_;
};

/// Returns false, having taken nothing, if the list of tables cannot be read.
bool read_commit(const File& file, const Head& head, bool dig, const TakeEntry& take,
                 std::vector<IndexDamage>& damage) {
  constexpr std::size_t tree_bytes = 48;
  PageWalk pages(file, head);
  std::map<std::string, Tree> trees;
  const auto listed = pages.walk(head.tables, [&](std::string_view name, std::string_view tree) {
    if (tree.size() == tree_bytes) trees.emplace(name, Tree(tree));
  });
  if (!listed.faults.empty() || trees.empty()) return false;
  const auto free = pages.walk(head.free_pages, [&](std::string_view, std::string_view list) {
    const std::uint64_t count = list.size() < 8 ? 0 : number_at<std::uint64_t>(list, 0);
    for (std::size_t i = 1; dig && i <= count && i < list.size() / 8; ++i)
      pages.account_for(number_at<std::uint64_t>(list, 8 * i));
  });
  for (const std::string& fault : free.faults)
    damage.push_back({"", "in the list of free pages, " + fault});

  std::map<std::string, PageWalk::Outcome> outcomes;
  const auto into = [&take](const std::string& table) {
    return
        [&take, table](std::string_view key, std::string_view value) { take(table, key, value); };
  };
  for (const auto& [name, tree] : trees) outcomes[name] = pages.walk(tree, into(name));
  const auto lost_branch = [](const auto& entry) { return entry.second.branch_lost; };
  // A leaf does not say whose it is, nor whether it is still in use.
  if (dig && free.faults.empty() && std::ranges::count_if(outcomes, lost_branch) == 1) {
    auto& [name, outcome] = *std::ranges::find_if(outcomes, lost_branch);
    pages.take_orphans(into(name), outcome);
  }
  for (const auto& [name, outcome] : outcomes) {
    for (const std::string& fault : outcome.faults)
      damage.push_back({name, concat("in the table '", name, "', ", fault)});
  }
  return true;
}

}  // namespace

std::vector<IndexDamage> read_index_pages(const std::filesystem::path& file, bool dig,
                                          const TakeEntry& take) {
  std::optional<File> opened;
  try {
    opened.emplace(file, O_RDONLY);
  } catch (const Error& error) {
    return {{"", error.what(), true}};
  }
  std::vector<IndexDamage> damage;
  const std::vector<Head> heads = heads_of(*opened);
  if (heads.size() == 1)
    damage.push_back({"", "one of the index's two first pages is damaged", true});
  for (const Head& head : heads) {
    if (read_commit(*opened, head, dig, take, damage)) return damage;
    damage.push_back(
        {"", concat("the list of tables after commit ", head.commit, " is damaged"), true});
  }
  damage.push_back({"", "nothing in the index can be read", true});
  return damage;
}

}  // namespace driftd
