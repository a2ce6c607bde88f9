#include "pipeline/maps/csv_meaning.hpp"

#include <cmath>

#include "base/text.hpp"

namespace bustap {
namespace {

bool is_same(double one, double other) { return std::abs(one - other) <= std::abs(one) * 1e-9; }

// "0.1 V/bit" is 0.1 V.
std::string_view without_step(std::string_view unit) {
  for (const std::string_view step : {"/bit", "/LSB", "/digit"}) {
    if (unit.ends_with(step)) unit.remove_suffix(step.size());
  }
  return trim(unit);
}

// Empty if the cell gives none.
Result<std::optional<Factor>> factor_in(const ListRow& row, Column column, const NumberStyle& numbers) {
  const std::string_view cell = row.cell(column);
  if (cell.empty()) return std::nullopt;
  if (column == Column::decimals) {
    const auto decimals = numbers.whole(cell);
    if (!decimals || *decimals > 10) return row.mistake(column, "must be a whole number from 0 to 10");
    return Factor{.value = 1 / std::pow(10.0, static_cast<double>(*decimals))};
  }
  // 1/min is a unit, and 0.1V a step.
  const std::string_view number = leading_number(cell);
  const bool per = cell.starts_with("1/") && leading_number(cell.substr(2)).empty();
  if (column == Column::unit && (number.empty() || per)) return Factor{.unit = cell};
  auto factor = row.placed(column, numbers.factor(cell));
  if (!factor) return failure(factor);
  if (factor->value < 0 && factor->value == std::floor(factor->value) &&
      is_among(keyword(row.header->title(column)), "sf scalefactor"))
    return row.mistake(column,
                       "may be a factor or a power of ten; write 0.1 for 10^-1, or name the column 'multiplier'");
  if (column == Column::divisor && !factor->divides) factor->value = 1 / factor->value;
  factor->unit = without_step(factor->unit);
  return *factor;
}

// Several columns may state the step, as a gain of 10 and a unit of 0.1 V do; they must then agree.
Result<double> read_scale(const ListRow& row, const NumberStyle& numbers, Format& format) {
  double scale = 1;
  Column scaled_by = Column::scale;
  for (const Column column : {Column::unit, Column::scale, Column::divisor, Column::decimals}) {
    if (column == Column::scale && to_lower(row.cell(column)).ends_with("_sf")) {
      format.scale_by = Reference{.name = std::string(row.cell(column))};
      continue;
    }
    // Beside a scale, decimals only say how to print the value.
    if (column == Column::decimals && (row.has(Column::scale) || format.type == ValueType::real)) continue;
    const auto read = factor_in(row, column, numbers);
    if (!read) return failure(read);
    const Factor factor = read->value_or(Factor{});
    if (!factor.unit.empty() && !format.unit.empty() && factor.unit != format.unit)
      return row.mistake(column,
                         fmt::format("is not in the row's unit, {}; write the bare factor", quote(format.unit)));
    if (!factor.unit.empty()) format.unit = one_line(factor.unit);
    if (factor.value == 1) continue;
    if (scale != 1 && !is_same(scale, factor.value)) {
      return row.mistake(column, fmt::format("scales by {}, but column {} by {}; keep one of them", factor.value,
                                             quote(row.header->title(scaled_by)), scale));
    }
    scale = factor.value;
    scaled_by = column;
  }
  return scale;
}

// The unit may follow the number.
Result<double> quantity(std::string_view text, const NumberStyle& numbers, std::string_view unit) {
  if (text.ends_with(unit)) text.remove_suffix(unit.size());
  return numbers.real(trim(text));
}

Result<double> quantity_in(const ListRow& row, Column column, const NumberStyle& numbers, std::string_view unit,
                           double otherwise) {
  return row.has(column) ? row.placed(column, quantity(row.cell(column), numbers, unit)) : otherwise;
}

Result<> read_limits(const ListRow& row, const NumberStyle& numbers, Format& format) {
  if (!row.has(Column::min) && !row.has(Column::max)) return {};
  const auto least = quantity_in(row, Column::min, numbers, format.unit, -HUGE_VAL);
  if (!least) return failure(least);
  const auto most = quantity_in(row, Column::max, numbers, format.unit, HUGE_VAL);
  if (!most) return failure(most);
  if (*least > *most) return row.mistake(Column::max, "is below the minimum; correct one of them");
  format.range = {*least, *most};
  return {};
}

std::optional<std::pair<double, double>> parse_range(std::string_view text, const NumberStyle& numbers,
                                                     std::string_view unit) {
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  const auto ends = split_range(text);
  if (!ends) return std::nullopt;
  const auto least = quantity(ends->first, numbers, unit);
  const auto most = quantity(ends->second, numbers, unit);
  return least && most && *least <= *most ? std::optional(std::pair{*least, *most}) : std::nullopt;
}

struct LabelKey {
  std::int64_t number;
  bool is_bit;
  std::size_t length;
};

// "1 =", "0x10:", "bit 3:", or at the start of an item "1 -".
std::optional<LabelKey> label_key(std::string_view text, bool starts_item) {
  constexpr std::size_t kLongestKey = 24;
  const std::size_t mark = text.substr(0, kLongestKey).find_first_of(starts_item ? "=:-" : "=:", 1);
  if (mark == std::string_view::npos) return std::nullopt;
  const bool digit_follows = mark + 1 < text.size() && is_digit(text[mark + 1]);
  // 1-5 is a range, and 12:30 within a label a time.
  if (digit_follows && (text[mark] == '-' || (text[mark] == ':' && !starts_item))) return std::nullopt;
  const bool is_bit = to_lower(text.substr(0, 3)) == "bit";
  const std::string_view key = trim(text.substr(0, mark).substr(is_bit ? 3 : 0));
  const auto number = parse_marked_hex(key) ? parse_marked_hex(key) : parse_integer(key);
  return number ? std::optional(LabelKey{*number, is_bit, mark + 1}) : std::nullopt;
}

// False unless the whole text is labels, each for one value or each for one bit.
bool parse_labels(std::string_view text, Format& format) {
  const auto first = label_key(text, true);
  if (!first) return false;
  Labels labels;
  char before = ';';
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool new_item = before == ';' || before == '|' || before == '\n';
    const bool may_start = text[at] != ' ' && (new_item || before == ',' || text[at - 1] == ' ');
    if (const auto key = may_start ? label_key(text.substr(at), new_item || before == ',') : std::nullopt) {
      if (key->is_bit != first->is_bit || (key->is_bit && (key->number < 0 || key->number > 63))) return false;
      labels.push_back({.key = key->number});
      at += key->length - 1;
    } else if (new_item && is_digit(text[at])) {
      return false;
    } else {
      labels.back().text += text[at];
    }
    if (text[at] != ' ') before = text[at];
  }
  for (Label& label : labels) label.text = one_line(label.text.substr(0, label.text.find_last_not_of(" ,;|\n") + 1));
  std::ranges::stable_sort(labels, {}, &Label::key);
  if (std::ranges::adjacent_find(labels, {}, &Label::key) != labels.end()) return false;
  (first->is_bit ? format.flags : format.enumeration) = std::make_shared<const Labels>(std::move(labels));
  return true;
}

void read_values(const ListRow& row, Column column, const NumberStyle& numbers, const Warn& warn, Format& format) {
  if (!row.has(column)) return;
  const std::string_view cell = row.cell(column);
  if (const auto range = is_numeric(format.type) ? parse_range(cell, numbers, format.unit) : std::nullopt) {
    if (!format.range) format.range = range;
    return;
  }
  if (is_integer(format.type) && parse_labels(cell, format)) return;
  if (column == Column::values && cell.find_first_of("=:") != std::string_view::npos)
    warn(row.remark(column, "is kept as a note only; write labels like 0=off; 1=on, each value once"));
  format.note += (format.note.empty() ? "" : "; ") + one_line(cell);
}

}  // namespace

std::string one_line(std::string_view text) {
  std::string line;
  for (std::string_view word; !(word = take_word(text)).empty();) line.append(line.empty() ? "" : " ").append(word);
  return line;
}

Result<> read_row_meaning(const ListRow& row, const NumberStyle& numbers, const Warn& warn, Format& format) {
  const auto access = parse_access_word(row.cell(Column::access));
  if (row.has(Column::access) && !access) return row.mistake(Column::access, "is no access; write R, W or RW");
  format.access = access.value_or(Access::read_write);
  format.note = one_line(row.cell(Column::note));
  if (is_numeric(format.type)) {
    const auto scale = read_scale(row, numbers, format);
    if (!scale) return failure(scale);
    const auto offset = quantity_in(row, Column::offset, numbers, format.unit, 0);
    if (!offset) return failure(offset);
    format.scaling = Scaling(*scale, *offset);
    if (const auto limits = read_limits(row, numbers, format); !limits) return limits;
  }
  read_values(row, Column::values, numbers, warn, format);
  read_values(row, Column::range, numbers, warn, format);
  return {};
}

void check_scale_direction(const RegisterList& list, const Warn& warn) {
  const auto first_with = [&](Column column, auto wanted) {
    return std::ranges::find_if(list.rows, [&](const ListRow& row) {
      const auto factor = list.numbers.factor(row.cell(column));
      return factor && wanted(*factor) &&
             !is_among(keyword(row.header->title(column)), "multiplier resolution divisor");
    });
  };
  const auto is_fraction = [](const Factor& factor) { return std::abs(factor.value) < 1; };
  const auto large = first_with(Column::scale, [](const Factor& factor) { return factor.value >= 10; });
  if (large != list.rows.end() && first_with(Column::scale, is_fraction) == list.rows.end())
    warn(large->remark(Column::scale,
                       "multiplies the raw value; name the column 'multiplier' to confirm it, or 'divisor'"));
  const auto small =
      first_with(Column::divisor, [&](const Factor& factor) { return is_fraction(factor) && !factor.divides; });
  if (small != list.rows.end())
    warn(small->remark(Column::divisor,
                       "divides the raw value; name the column 'divisor' to confirm it, or 'multiplier'"));
}

}  // namespace bustap
