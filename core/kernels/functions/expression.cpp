#include "core/kernels/functions/expression.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <numbers>
#include <string>

#include "starfmm/detail/escape.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {

/// By recursive descent:
///
///     sum     = product {("+" | "-") product}
///     product = signed {("*" | "/") signed}
///     signed  = ("+" | "-") signed | atom [("^" | "**") signed]
///     atom    = number | name | name "(" sum ["," sum] ")" | "(" sum ")"
class Expression::Parser {
 public:
  Parser(std::string_view text, std::vector<Step>& steps) : text_(text), steps_(steps) {}

  void parse() {
    sum();
    if (!rest().empty()) refuse("an operator");
  }

 private:
  static const std::map<std::string_view, Step>& names() {
    static const std::map<std::string_view, Step> all{
        {"r", {.is_distance = true}},
        {"pi", {.number = std::numbers::pi}},
        {"e", {.number = std::numbers::e}},
        {"abs", {[](double x) { return std::abs(x); }}},
        {"sqrt", {[](double x) { return std::sqrt(x); }}},
        {"exp", {[](double x) { return std::exp(x); }}},
        {"expm1", {[](double x) { return std::expm1(x); }}},
        {"log", {[](double x) { return std::log(x); }}},
        {"log1p", {[](double x) { return std::log1p(x); }}},
        {"sin", {[](double x) { return std::sin(x); }}},
        {"cos", {[](double x) { return std::cos(x); }}},
        {"tan", {[](double x) { return std::tan(x); }}},
        {"atan", {[](double x) { return std::atan(x); }}},
        {"sinh", {[](double x) { return std::sinh(x); }}},
        {"cosh", {[](double x) { return std::cosh(x); }}},
        {"tanh", {[](double x) { return std::tanh(x); }}},
        {"asinh", {[](double x) { return std::asinh(x); }}},
        {"erf", {[](double x) { return std::erf(x); }}},
        {"erfc", {[](double x) { return std::erfc(x); }}},
        {"pow", {.binary = [](double x, double y) { return std::pow(x, y); }}},
        {"min", {.binary = [](double x, double y) { return x < y || std::isnan(x) ? x : y; }}},
        {"max", {.binary = [](double x, double y) { return x > y || std::isnan(x) ? x : y; }}}};
    return all;
  }

  static bool is_digit(char c) { return c >= '0' && c <= '9'; }
  static bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

  /// From the next character that is no space.
  std::string_view rest() {
    place_ = std::min(text_.find_first_not_of(" \t\r\n", place_), text_.size());
    return text_.substr(place_);
  }

  bool take(std::string_view token) {
    if (!rest().starts_with(token)) return false;
    place_ += token.size();
    return true;
  }

  [[noreturn]] void refuse(const std::string& expected) {
    const std::string_view found = rest();
    if (found.empty()) throw InputError("the formula ends where it needs " + expected);
    throw InputError("the formula needs " + expected + " at character " + std::to_string(place_ + 1) +
                     ", but has " + detail::quoted_text(found.substr(0, 20)));
  }

  void expect(std::string_view token) {
    if (!take(token)) refuse("'" + std::string(token) + "'");
  }

  void sum() {
    for (product(); take("+") || take("-");) {
      const bool adds = text_[place_ - 1] == '+';
      product();
      steps_.push_back({.binary = adds ? +[](double x, double y) { return x + y; }
                                       : +[](double x, double y) { return x - y; }});
    }
  }

  void product() {
    for (signed_power(); take("*") || take("/");) {
      const bool multiplies = text_[place_ - 1] == '*';
      signed_power();
      steps_.push_back({.binary = multiplies ? +[](double x, double y) { return x * y; }
                                             : +[](double x, double y) { return x / y; }});
    }
  }

  /// Every recursion goes through here.
  void signed_power() {
    if (++depth_ > deepest_nesting)
      throw InputError("the formula is nested deeper than the limit of " + std::to_string(deepest_nesting));
    if (take("-")) {
      signed_power();
      steps_.push_back({[](double x) { return -x; }});
    } else if (take("+")) {
      signed_power();
    } else {
      atom();
      if (take("^") || take("**")) {
        signed_power();
        steps_.push_back(names().at("pow"));
      }
    }
    --depth_;
  }

  void atom() {
    const std::string_view text = rest();
    if (take("(")) {
      sum();
      expect(")");
    } else if (!text.empty() && is_letter(text[0])) {
      named({text.begin(), std::ranges::find_if(text, [](char c) { return !is_letter(c) && !is_digit(c); })});
    } else if (!text.empty() && (is_digit(text[0]) || text[0] == '.')) {
      Step step;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), step.number);
      if (error != std::errc{}) refuse("a number within the range of doubles");
      place_ += end - text.data();
      steps_.push_back(step);
    } else {
      refuse("a number, a name or '('");
    }
  }

  void named(std::string_view name) {
    const auto found = names().find(name);
    if (found == names().end()) {
      std::string known;
      for (const auto& entry : names()) known += (known.empty() ? "" : ", ") + std::string(entry.first);
      throw InputError("the formula has the unknown name " + detail::quoted_text(name.substr(0, 40)) +
                       " at character " + std::to_string(place_ + 1) + "; the known ones are: " + known);
    }
    place_ += name.size();
    const Step& step = found->second;
    if (step.unary != nullptr || step.binary != nullptr) {
      expect("(");
      sum();
      if (step.binary != nullptr) {
        expect(",");
        sum();
      }
      expect(")");
    }
    steps_.push_back(step);
  }

  std::string_view text_;
  std::vector<Step>& steps_;
  std::size_t place_ = 0;
  int depth_ = 0;
};

Expression::Expression(std::string_view text) {
  if (text.size() > longest_text) {
    throw InputError("the formula has " + std::to_string(text.size()) + " characters, over the limit of " +
                     std::to_string(longest_text));
  }
  Parser(text, steps_).parse();
}

void Expression::operator()(std::span<const double> distances, std::span<double> values) const {
  std::vector<double> stack(steps_.size() + 1);
  std::ranges::transform(distances, values.begin(), [&](double r) {
    double* top = stack.data();
    for (const Step& step : steps_) {
      if (step.unary != nullptr) {
        top[0] = step.unary(top[0]);
      } else if (step.binary != nullptr) {
        --top;
        top[0] = step.binary(top[0], top[1]);
      } else {
        *++top = step.is_distance ? r : step.number;
      }
    }
    return *top;
  });
}

}  // namespace starfmm::core
