#include "capture/text_source.hpp"

#include "base/text.hpp"

namespace bustap {

std::string_view line_content(std::string_view line) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  line = trim(line);
  return line.starts_with('#') || line.starts_with("//") || line == "\x1A" ? std::string_view{} : line;
}

TextSource::TextSource(std::unique_ptr<Input> input, SourceContext& context, std::string_view form)
    : input_(std::move(input)), context_(context), form_(form) {
  const std::string_view head = as_text(input_->buffered());
  if (head.find('\n') == std::string_view::npos && trim(head).find('\r') != std::string_view::npos) line_end_ = '\r';
}

Result<std::optional<std::string_view>> TextSource::next_line() {
  ++line_number_;
  for (std::size_t searched = 0;;) {
    const std::string_view text = as_text(input_->buffered());
    const std::size_t end = text.find(line_end_, searched);
    if (end != std::string_view::npos) {
      input_->consume(end + 1);
      return text.substr(0, end);
    }
    if (text.size() > kMaxLineLength) {
      if (text.back() != '\0')
        return fail("{}:{}: the line is longer than the limit of {} bytes", input_->name(), line_number_,
                    kMaxLineLength);
      skip_zeros();
      searched = 0;
      continue;
    }
    searched = text.size();
    if (!input_->read_more()) break;
  }
  const std::string_view rest = as_text(input_->buffered());
  if (rest.empty()) return std::nullopt;
  input_->consume(rest.size());
  last_line_unfinished_ = true;
  return rest;
}

// After a power cut, the part of a file that never reached the disk reads as zeros.
void TextSource::skip_zeros() {
  context_.warn(fmt::format("{}:{}: the log is cut short here, and zeros follow", input_->name(), line_number_));
  input_->consume(input_->buffered().size());
  for (Bytes rest; !(rest = input_->peek(1)).empty() && rest.front() == 0;)
    input_->consume(std::min(as_text(rest).find_first_not_of('\0'), rest.size()));
}

Result<bool> TextSource::next(Record& record) {
  while (true) {
    const auto line = next_line();
    if (!line) return failure(line);
    if (!*line) break;
    const std::string_view content = line_content(line->value_or(""));
    if (content.empty()) continue;
    const auto parsed = parse(content, record);
    if (!parsed) return fail("{}:{}: {}", input_->name(), line_number_, parsed.error().message);
    if (*parsed != Parsed::record) note_unreadable(content);
    if (*parsed == Parsed::record || (*parsed == Parsed::partial_record && last_line_unfinished_)) return true;
  }
  report_unreadable();
  return input_->end();
}

void TextSource::note_unreadable(std::string_view line) {
  if (last_line_unfinished_) {
    context_.warn(
        fmt::format("{}:{}: the file is cut short in its last line, {}", input_->name(), line_number_, quote(line)));
  } else if (unreadable_++ == 0) {
    first_unreadable_ = fmt::format("{}:{}: {}", input_->name(), line_number_, quote(line));
  }
}

void TextSource::report_unreadable() {
  if (unreadable_ == 0) return;
  context_.warn(fmt::format("{} is not of the form '{}'; {} skipped", first_unreadable_, form_,
                            count_of(unreadable_, "such line was", "such lines were")));
  unreadable_ = 0;
}

}  // namespace bustap
