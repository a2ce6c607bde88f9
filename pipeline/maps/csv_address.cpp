#include "pipeline/maps/csv_address.hpp"

#include "base/text.hpp"

namespace bustap {
namespace {

constexpr std::int64_t kLastAddress = 0xFFFF;
constexpr std::string_view kNameTheColumn =
    "name the column 'wire address' (sent as written), 'modicon' (40001 is sent as 0) or 'one-based address' (40001 is "
    "sent as 40000)";

struct Written {
  std::int64_t number = 0;
  std::size_t registers = 0;
  bool hex = false;
};

struct Modicon {
  Table table;
  std::int64_t address;
};

std::optional<Modicon> as_modicon(std::int64_t number) {
  const std::int64_t step = number >= 100000 ? 100000 : 10000;
  const std::int64_t address = number % step - 1;
  if (address < 0 || address > kLastAddress) return std::nullopt;
  switch (number / step) {
    case 0: return Modicon{Table::coil, address};
    case 1: return Modicon{Table::discrete, address};
    case 3: return Modicon{Table::input, address};
    case 4: return Modicon{Table::holding, address};
    default: return std::nullopt;
  }
}

bool is_boolean(const ListRow& row) {
  return parse_type_word(row.cell(Column::type)).value_or(ListedType{}).boolean && !row.has(Column::bit);
}

bool allows(const ListRow& row, Table table) { return row.tables.none() || row.tables[index_of(table)]; }

bool is_bare_hex(std::string_view cell) {
  return parse_integer("0x" + std::string(cell)) && !std::ranges::all_of(cell, is_digit);
}

AddressTitle title_of(const ListRow& row, Column column) {
  return parse_address_title(row.header->title(column)).value_or(AddressTitle{});
}

Result<Written> read_written(const ListRow& row, Column column, const NumberStyle& numbers, bool hex) {
  if (!row.has(column)) return row.mistake(column, "needs an address; fill it in, or remove the row");
  const std::string_view cell = row.cell(column);
  const auto [first, last] = split_range(cell).value_or(std::pair{cell, cell});
  hex = hex || parse_marked_hex(first) || parse_marked_hex(last);
  const auto read = [&](std::string_view text) -> Result<std::int64_t> {
    if (!hex && is_bare_hex(text)) return fail("is not decimal; write 0x before it, or name the column 'address hex'");
    if (!hex) return numbers.whole(text);
    const auto number = parse_marked_hex(text) ? parse_marked_hex(text) : parse_integer("0x" + std::string(text));
    if (!number || *number < 0 || *number > INT32_MAX) return fail("is no hex address; write it like 0x0102");
    return *number;
  };
  const auto start = row.placed(column, read(first));
  if (!start) return failure(start);
  const auto end = row.placed(column, read(last));
  if (!end) return failure(end);
  if (*end < *start) return row.mistake(column, "ends before it starts; write both ends in full, as in 100-101");
  const auto registers = static_cast<std::size_t>(first.size() == cell.size() ? 0 : *end - *start + 1);
  return Written{.number = *start, .registers = registers, .hex = hex};
}

// The rows under headers with the same title for their addresses, which one rule must fit.
class AddressColumn {
 public:
  AddressColumn(std::span<const ListRow> rows, const RegisterList& list, const Warn& warn)
      : rows_(rows), list_(list), warn_(warn), title_(title_of(rows.front(), Column::address)) {}

  Result<> place(std::vector<RowPlace>& places) {
    const bool hex = title_.hex || (!title_.decimal && is_unmarked_hex());
    for (const ListRow& row : rows_) {
      const auto written = read_written(row, Column::address, list_.numbers, hex);
      if (!written) return failure(written);
      written_.push_back(*written);
    }
    if (const auto sound = check_offsets(); !sound) return sound;
    const auto numbering = title_.numbering != Numbering::unstated ? title_.numbering : infer_numbering();
    if (!numbering) return failure(numbering);
    const TableSet unnamed = std::ranges::all_of(rows_, is_boolean) ? bit_tables() : register_tables();
    for (std::size_t index = 0; index < rows_.size(); ++index) {
      auto place = place_row(rows_[index], written_[index], *numbering);
      if (!place) return failure(place);
      if (const auto agrees = use_second_address(rows_[index], *place); !agrees) return agrees;
      if (place->tables.none()) place->tables = unnamed;
      places.push_back(*place);
    }
    return {};
  }

 private:
  // Four digits in every row are how manuals write hex, but 0010 may as well be ten.
  bool is_unmarked_hex() const {
    const auto address = [](const ListRow& row) {
      const std::string_view cell = row.cell(Column::address);
      return split_range(cell).value_or(std::pair{cell, cell}).first;
    };
    const auto is_four_digits = [](std::string_view cell) {
      return cell.size() == 4 && parse_integer("0x" + std::string(cell));
    };
    if (!std::ranges::all_of(rows_, is_four_digits, address)) return false;
    if (const auto lettered = std::ranges::find_if(rows_, is_bare_hex, address); lettered != rows_.end()) {
      warn_(lettered->remark(Column::address,
                             "is hex, so all addresses were read as hex; name the column 'address hex' "
                             "to confirm it"));
      return true;
    }
    const auto is_padded = [](std::string_view cell) { return cell.starts_with('0') && !cell.starts_with("000"); };
    if (const auto padded = std::ranges::find_if(rows_, is_padded, address); padded != rows_.end())
      warn_(padded->remark(Column::address, "was read as decimal; name the column 'address hex' or 'address dec'"));
    return false;
  }

  // An offset that keeps step with the address is a second way to write the address.
  Result<> check_offsets() const {
    if (rows_.size() < 2 || keyword(rows_.front().header->title(Column::offset)) != "offset") return {};
    std::optional<std::int64_t> distance;
    for (std::size_t index = 0; index < rows_.size(); ++index) {
      const auto offset = list_.numbers.whole(rows_[index].cell(Column::offset));
      if (!offset) return {};
      const std::int64_t own = (written_[index].number - *offset) % 10000;
      if (distance.value_or(own) != own) return {};
      distance = own;
    }
    if (rows_.front().cell(Column::offset) == rows_.back().cell(Column::offset)) return {};
    return rows_.back().mistake(Column::offset,
                                "rises with the address, as in every row; name the column 'wire address' if it is one, "
                                "or 'value offset' if it is to be added to the value");
  }

  bool fits_modicon(std::size_t index) const {
    const ListRow& row = rows_[index];
    const auto modicon = as_modicon(written_[index].number);
    if (written_[index].hex || !modicon || !allows(row, modicon->table)) return false;
    return !holds_bits(modicon->table) || row.tables.any() || is_boolean(row) ||
           (!row.has(Column::type) && row.cell(Column::address).size() >= 5);
  }

  // 40001 is a Modicon number in most manuals, but Huawei and SMA send 30001 as it is, and SunSpec's 40001 is sent as
  // 40000. What tells a Modicon list is that all of it fits, and that it starts one past a round number.
  Result<Numbering> infer_numbering() const {
    std::vector<std::size_t> suspects;
    std::optional<std::size_t> misfit;
    for (std::size_t index = 0; index < rows_.size(); ++index) {
      const std::int64_t number = written_[index].number;
      const bool is_bit = is_boolean(rows_[index]) || rows_[index].tables.any() || number == 10001;
      const bool discrete = number > 10000 && number < 20000 && is_bit && fits_modicon(index);
      const bool registers = number >= 30000 && number < 50000 && !written_[index].hex &&
                             allows(rows_[index], number < 40000 ? Table::input : Table::holding);
      if (discrete || registers || (number > kLastAddress && fits_modicon(index))) suspects.push_back(index);
      if (!misfit && !fits_modicon(index)) misfit = index;
    }
    if (suspects.empty()) return as_written();
    const auto number_of = [&](std::size_t index) { return written_[index].number; };
    const std::size_t lowest = std::ranges::min(suspects, {}, number_of);
    const bool too_high = number_of(std::ranges::max(suspects, {}, number_of)) > kLastAddress;
    const ListRow& row = rows_[lowest];
    if (too_high || (!misfit && starts_past_round_number(suspects) && !mentions_sunspec())) {
      const Modicon read = as_modicon(number_of(lowest)).value_or(Modicon{Table::holding, 0});
      warn_(row.remark(Column::address,
                       fmt::format("and the other addresses were read as Modicon numbers, this one as {} {}; name the "
                                   "column 'modicon' to confirm it, or 'wire address' if they are sent as written",
                                   name_of(read.table), read.address)));
      return Numbering::modicon;
    }
    if (misfit && suspects.size() * 2 < rows_.size()) {
      warn_(row.remark(Column::address, fmt::format("was read as a wire address, since line {} is no Modicon number; "
                                                    "name the column 'wire address' to confirm it",
                                                    rows_[*misfit].line)));
      return Numbering::wire;
    }
    const std::string doubt = misfit.value_or(lowest) != lowest
                                  ? fmt::format(", though line {} is no Modicon number", rows_[*misfit].line)
                                  : "";
    return row.mistake(Column::address,
                       fmt::format("may be a Modicon number or a wire address{}; {}", doubt, kNameTheColumn));
  }

  Numbering as_written() const {
    const auto lowest = std::ranges::min_element(written_, {}, &Written::number);
    const ListRow& row = rows_[static_cast<std::size_t>(lowest - written_.begin())];
    if (lowest->number == 1 && !lowest->hex && !title_.says_address && !row.has(Column::second_address))
      warn_(row.remark(Column::address,
                       "was read as wire address 1; name the column 'wire address' to confirm it, or 'one-based "
                       "address' if register 1 is sent as 0"));
    return Numbering::wire;
  }

  bool starts_past_round_number(std::span<const std::size_t> indexes) const {
    std::map<std::int64_t, std::int64_t> lowest_by_digit;
    for (const std::size_t index : indexes) {
      const std::int64_t number = written_[index].number;
      std::int64_t& lowest = lowest_by_digit.try_emplace(number / 10000, number).first->second;
      lowest = std::min(lowest, number);
    }
    return std::ranges::any_of(lowest_by_digit, [](const auto& entry) { return entry.second % 100 == 1; });
  }

  bool mentions_sunspec() const {
    const auto mentions = [](const std::string& cell) { return keyword(cell).find("sunspec") != std::string::npos; };
    return mentions(list_.title) ||
           std::ranges::any_of(rows_, [&](const ListRow& row) { return std::ranges::any_of(row.cells, mentions); });
  }

  static Result<RowPlace> place_row(const ListRow& row, const Written& written, Numbering numbering) {
    RowPlace place{.tables = row.tables, .registers = written.registers};
    std::int64_t address = written.number - (numbering == Numbering::one_based ? 1 : 0);
    if (numbering == Numbering::modicon) {
      const auto modicon = as_modicon(written.number);
      if (!modicon)
        return row.mistake(Column::address, "is no Modicon number; these start at 1, 10001, 30001, 40001 or 400001");
      if (!allows(row, modicon->table))
        return row.mistake(Column::address, fmt::format("is in the {} table, but the list names another for this row; "
                                                        "correct one of them",
                                                        name_of(modicon->table)));
      place.tables = only(modicon->table);
      address = modicon->address;
    }
    if (address < 0) return row.mistake(Column::address, "is not one-based; name the column 'wire address'");
    if (address > kLastAddress) return row.mistake(Column::address, "is above the last address, 65535; correct it");
    place.address = static_cast<std::uint32_t>(address);
    return place;
  }

  // The same address again adds nothing, but a Modicon number gives the table, and anything else is a doubt.
  Result<> use_second_address(const ListRow& row, RowPlace& place) const {
    if (!row.has(Column::second_address)) return {};
    const auto second =
        read_written(row, Column::second_address, list_.numbers, title_of(row, Column::second_address).hex);
    if (!second) return {};
    const auto modicon = as_modicon(second->number);
    if (modicon && modicon->address == place.address && second->number > 10000) {
      if (allows(row, modicon->table)) place.tables = only(modicon->table);
      return {};
    }
    const std::int64_t ahead = second->number - place.address;
    if (ahead == 0 || ahead == 1 || title_.numbering != Numbering::unstated) return {};
    return row.mistake(Column::second_address,
                       fmt::format("does not agree with {} in column {}; correct it, or name the column that holds "
                                   "the addresses as sent 'wire address'",
                                   quote(row.cell(Column::address)), quote(row.header->title(Column::address))));
  }

  std::span<const ListRow> rows_;
  const RegisterList& list_;
  const Warn& warn_;
  AddressTitle title_;
  std::vector<Written> written_;
};

}  // namespace

Result<std::vector<RowPlace>> place_rows(const RegisterList& list, const Warn& warn) {
  std::vector<RowPlace> places;
  for (auto first = list.rows.begin(); first != list.rows.end();) {
    const auto end = std::find_if(first, list.rows.end(), [&](const ListRow& row) {
      return row.header->title(Column::address) != first->header->title(Column::address);
    });
    if (const auto placed = AddressColumn({first, end}, list, warn).place(places); !placed) return failure(placed);
    first = end;
  }
  return places;
}

}  // namespace bustap
