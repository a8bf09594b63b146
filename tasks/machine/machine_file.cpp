// Reads and writes machine files, which are lines of `key = value`.
#include <algorithm>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "core/support/messages.hpp"
#include "starfmm/detail/escape.hpp"
#include "starfmm/error.hpp"
#include "tasks/machine/machine.hpp"

namespace starfmm {
namespace tasks {
namespace {

constexpr int machine_format = 1;
constexpr std::size_t longest_machine_file = 1 << 16;
constexpr std::string_view rate_prefix = "rate.";

/// Calls body(key, field, lowest, highest) for each number but the rates.
template <class AnyMachine, class Body>
void for_numbers(AnyMachine& machine, const Body& body) {
  constexpr double tiny = 1e-6;
  constexpr double huge = 1e9;
  body("cores", machine.cores, 1, 4096);
  body("numa_nodes", machine.numa_nodes, 1, 64);
  body("devices", machine.devices, 0, 64);
  body("gigabytes_per_second", machine.gigabytes_per_second, tiny, huge);
  body("numa_gigabytes_per_second", machine.numa_gigabytes_per_second, tiny, huge);
  body("evaluation_microseconds", machine.evaluation_microseconds, 0, huge);
  body("submission.task_microseconds", machine.submission.task_microseconds, 0, huge);
  body("submission.array_microseconds", machine.submission.array_microseconds, 0, huge);
  body("release.task_microseconds", machine.release.task_microseconds, 0, huge);
  body("release.array_microseconds", machine.release.array_microseconds, 0, huge);
  body("device.single_gflops", machine.device.single_gflops, tiny, huge);
  body("device.double_gflops", machine.device.double_gflops, tiny, huge);
  body("device.efficiency", machine.device.efficiency, tiny, 1);
  body("device.memory_gigabytes", machine.device.memory_gigabytes, tiny, huge);
  body("device.gigabytes_per_second", machine.device.gigabytes_per_second, tiny, huge);
  body("device.launch_microseconds", machine.device.launch_microseconds, 0, huge);
  body("device.threads_to_fill", machine.device.threads_to_fill, 1, huge);
  body("device.link_gigabytes_per_second", machine.device.link_gigabytes_per_second, tiny, huge);
  body("device.link_microseconds", machine.device.link_microseconds, 0, huge);
}

void require_within(std::string_view key, double value, double lowest, double highest) {
  if (value >= lowest && value <= highest) return;
  throw InputError("the machine's '" + std::string(key) + "' is " + core::text_of(value) +
                   ", outside the range from " + core::text_of(lowest) + " to " + core::text_of(highest));
}

void require_rate(const std::string& routine, const Machine::Rate& rate) {
  for (const double each : {rate.interaction, rate.item, rate.byte})
    require_within(std::string(rate_prefix) + routine, each, 0, 1e9);
}

std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t") + 1 - first);
}

std::string shown(std::string_view text) { return detail::quoted_text(text.substr(0, 60)); }

std::vector<double> numbers_in(std::string_view key, std::string_view value, std::size_t count) {
  std::vector<double> numbers;
  bool fits = true;
  std::istringstream words{std::string(value)};
  for (std::string word; words >> word;) {
    const char* end = word.data() + word.size();
    const auto [stop, error] = std::from_chars(word.data(), end, numbers.emplace_back());
    fits = fits && error == std::errc() && stop == end;
  }
  if (fits && numbers.size() == count) return numbers;
  throw InputError("'" + std::string(key) + "' takes " + (count == 1 ? "a number" : "three numbers") +
                   ", not " + shown(value));
}

void set_key(Machine& machine, std::string_view key, std::string_view value, bool knows_routines) {
  if (key == "name") {
    machine.name = detail::escaped(value, "", [](char c) { return c; });
    return;
  }
  const std::string routine(key.starts_with(rate_prefix) ? key.substr(rate_prefix.size()) : "");
  if (!routine.empty() && (!knows_routines || machine.rates.contains(routine))) {
    const std::vector<double> numbers = numbers_in(key, value, 3);
    return require_rate(routine, machine.rates[routine] = {numbers[0], numbers[1], numbers[2]});
  }
  bool known = false;
  for_numbers(machine,
              [&]<class Number>(std::string_view name, Number& field, double lowest, double highest) {
                if (name != key) return;
                const double number = numbers_in(key, value, 1)[0];
                require_within(key, number, lowest, highest);
                field = static_cast<Number>(number);
                if (field != number)
                  throw InputError("'" + std::string(key) + "' takes a whole number, not " + shown(value));
                known = true;
              });
  if (!known) throw InputError("a machine has no key " + shown(key));
}

void read_into(Machine& machine, std::string_view text, bool knows_routines = true) {
  if (text.find('\0') != std::string_view::npos) throw InputError("a machine file must be text in UTF-8");
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  std::set<std::string_view> seen;
  for (int number = 1; !text.empty(); ++number) try {
      const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
      const std::string_view line = trimmed(text.substr(0, std::min(end, text.find('#'))));
      text.remove_prefix(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
      if (line.empty()) continue;
      const std::size_t equals = line.find('=');
      const std::string_view key = trimmed(line.substr(0, equals));
      if (seen.empty() && key != "starfmm_machine")
        throw InputError("a machine file starts with 'starfmm_machine = 1'");
      if (equals == std::string_view::npos) throw InputError("expected 'key = value', not " + shown(line));
      if (!seen.insert(key).second) throw InputError(shown(key) + " is given twice");
      const std::string_view value = trimmed(line.substr(equals + 1));
      if (seen.size() > 1) {
        set_key(machine, key, value, knows_routines);
      } else if (value != std::to_string(machine_format)) {
        throw InputError("the format is " + shown(value) + ", and this starfmm reads only format 1");
      }
    } catch (const InputError& error) {
      throw InputError("line " + std::to_string(number) + ": " + error.what());
    }
  if (seen.empty()) throw InputError("the machine file is empty");
}

std::string contents_of(const std::string& path) {
  std::error_code error;
  std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path, error))
    throw InputError("it is neither a file that can be read, nor one of the machines cpu128, gpu1 and gpu4");
  std::string text(longest_machine_file + 1, '\0');
  text.resize(file.read(text.data(), std::ssize(text)).gcount());
  if (text.size() > longest_machine_file)
    throw InputError("it is over the limit of 64 kB for a machine file");
  return text;
}

}  // namespace

void validate(const Machine& machine) {
  for_numbers(machine, require_within);
  if (machine.numa_nodes > machine.cores) throw InputError("the machine has more NUMA nodes than cores");
  for (const auto& [routine, rate] : machine.rates) require_rate(routine, rate);
  for (const auto& [routine, rate] : Machine().rates) {
    if (!machine.rates.contains(routine)) throw InputError("the machine has no rate for '" + routine + "'");
  }
}

}  // namespace tasks

Machine::Machine() {
  static const Machine* const usual = [] {
    auto* machine = new Machine(Blank{});
    tasks::read_into(*machine, tasks::shipped_machine("cpu128"), false);
    tasks::read_into(*machine, tasks::shipped_machine("gpu1"));
    machine->name = "unnamed";
    machine->cores = machine->numa_nodes = 1;
    machine->devices = 0;
    return machine;
  }();
  *this = *usual;
}

Machine::Machine(const std::string& name_or_path) : Machine() {
  name = std::filesystem::path(name_or_path).stem();
  try {
    const std::string_view shipped = tasks::shipped_machine(name_or_path);
    tasks::read_into(*this, shipped.empty() ? tasks::contents_of(name_or_path) : std::string(shipped));
  } catch (const InputError& error) {
    throw InputError(name_or_path + ": " + error.what());
  }
}

Machine Machine::from_text(std::string_view text) {
  Machine machine;
  tasks::read_into(machine, text);
  return machine;
}

std::string Machine::text() const {
  std::string text = "starfmm_machine = " + std::to_string(tasks::machine_format) +
                     "\nname = " + detail::escaped(name, "#", [](char /*c*/) { return ' '; }) + "\n";
  tasks::for_numbers(*this, [&](std::string_view key, double value, double /*lowest*/, double /*highest*/) {
    if (devices > 0 || !key.starts_with("device."))
      text += std::string(key) + " = " + core::text_of(value) + "\n";
  });
  for (const auto& [routine, rate] : rates) {
    text += std::string(tasks::rate_prefix) + routine + " = " + core::text_of(rate.interaction) + " " +
            core::text_of(rate.item) + " " + core::text_of(rate.byte) + "\n";
  }
  return text;
}

}  // namespace starfmm
