#include "daemon/outlets/notice.hpp"

#include "daemon/page/document.hpp"
#include "storage/formats/tables/results_sheet.hpp"
#include "storage/io/dates.hpp"
#include "storage/store/journal_reader.hpp"

namespace driftd::outlets {
namespace {

std::string on_instrument(const std::string& instrument) {
  return instrument.empty() ? "" : concat("On ", instrument, ": ");
}

Notice alert_notice(const v1::Event& event) {
  const v1::Alert& alert = event.alert();
  const bool fresh = alert.active() && !alert.acknowledged();
  const char* raised = alert.severity() == v1::Alert::SEVERITY_CRITICAL ? "critical" : "warning";
  const char* over = alert.active() ? "acknowledged" : "cleared";
  const std::string polarity =
      alert.polarity() == v1::POLARITY_UNKNOWN
          ? ""
          : concat(" (", plain_name(v1::Polarity_Name(alert.polarity())), ")");
  return {"alert",
          concat("driftd alert ", alert.id(), ", ", alert.kind(), ": ", fresh ? raised : over,
                 polarity),
          concat(on_instrument(alert.instrument()), alert.evidence(),
                 alert.active() ? concat(" ", alert.likely_cause(), " ", alert.advice()) : "",
                 " Raised ", format_date(alert.raised_unix_s()), " UTC.",
                 alert.link().empty() ? "" : " ", alert.link()),
          event};
}

Notice run_notice(const v1::Event& event) {
  const v1::Run& run = event.run();
  return {"run",
          concat("driftd run ", run.id(), ": ", plain_name(v1::Run::State_Name(run.state()))),
          concat(on_instrument(run.instrument()), "'", run.sample().name(), "' has ", run.frames(),
                 " frames and ", run.ions(), " ions.",
                 run.lost() > 0 ? concat(" Messages lost: ", run.lost(), ".") : "",
                 run.error().empty() ? "" : " ", run.error()),
          event};
}

/// Slack reads these three as the marks of links and mentions.
std::string for_slack(std::string_view text) {
  std::string safe;
  for (const char c : text) {
    if (c == '&') {
      safe += "&amp;";
    } else if (c == '<' || c == '>') {
      safe += c == '<' ? "&lt;" : "&gt;";
    } else {
      safe += c;
    }
  }
  return safe;
}

/// Mail allows 998 bytes in a line. Each later line starts with a space, and so never with a dot.
std::string for_mail(std::string_view text) {
  constexpr std::size_t longest_line = 900;
  std::string lines;
  while (text.size() > longest_line) {
    std::size_t end = text.rfind(' ', longest_line);
    if (end == 0 || end == std::string_view::npos) end = start_within(text, longest_line).size();
    lines += concat(text.substr(0, end), text[end] == ' ' ? "\n" : "\n ");
    text.remove_prefix(end);
  }
  return lines.append(text);
}

/// Unlike a TextBlock, a TextRun is not read as Markdown.
std::string card_line(const std::string& text, const char* weight) {
  return concat(R"({"type":"RichTextBlock","inlines":[{"type":"TextRun","weight":")", weight,
                R"(","text":)", json_string(text), "}]}");
}

}  // namespace

std::optional<Notice> notice_of(const v1::Event& event, const OutletSettings& settings) {
  if (event.has_alert() && settings.alerts) return alert_notice(event);
  if (event.has_run() && settings.runs && has_finished(event.run())) return run_notice(event);
  return std::nullopt;
}

Notice test_notice(double unix_s) {
  Notice notice{"test", "driftd test message", "This outlet works.", {}};
  notice.event.set_unix_s(unix_s);
  return notice;
}

Notice all_is_well_notice(double unix_s) {
  Notice notice{"all_is_well", "driftd: all is well", "No critical alert is waiting.", {}};
  notice.event.set_unix_s(unix_s);
  return notice;
}

std::string body_of(const Notice& notice, OutletBody body, std::uint64_t store_id) {
  const std::uint64_t number = notice.event.number();
  const std::string detail =
      concat(printable(notice.detail), number == 0 ? "" : concat(" (Event ", number, ")"));
  const std::string text = concat(notice.title, ". ", detail);
  switch (body) {
    case OutletBody::slack:
      return concat(R"({"mrkdwn":false,"text":)", json_string(for_slack(text)), "}\n");
    case OutletBody::teams:
      return concat(
          R"({"type":"message","attachments":[{"contentType":)",
          R"("application/vnd.microsoft.card.adaptive","content":{"type":"AdaptiveCard",)",
          R"("version":"1.2","body":[)", card_line(notice.title, "Bolder"), ",",
          card_line(detail, "Default"), "]}}]}\n");
    case OutletBody::mail:
      return concat("Subject: ", notice.title,
                    "\nMIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\n",
                    "Content-Transfer-Encoding: 8bit\n\n", for_mail(detail), "\n");
    case OutletBody::json:
      break;
  }
  return concat(R"({"type":")", notice.type, R"(","number":)", number, R"(,"store_id":")", store_id,
                R"(","text":)", json_string(for_slack(text)), R"(,"event":)",
                page::json_of(notice.event), "}\n");
}

}  // namespace driftd::outlets
