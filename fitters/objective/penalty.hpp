#pragma once

#include "fitters/objective/data_set.hpp"

namespace bornfit {

/// Rows of a residual that are functions of the parameters alone.
class Penalty {
 public:
  virtual ~Penalty() = default;
  virtual std::size_t size() const = 0;
  virtual void compute(std::span<const Dual> parameters, std::span<Dual> rows) const = 0;
};

class PenaltyBlock final : public ResidualBlock {
 public:
  PenaltyBlock(Potential potential, std::shared_ptr<const Penalty> penalty);
  std::size_t size() const override { return rows_.size(); }
  double evaluate(const BlockRequest& request) override;

 private:
  Potential potential_;
  std::shared_ptr<const Penalty> penalty_;
  std::set<int> types_;
  Seeder seeder_;
  std::vector<Dual> parameters_, rows_;
};

}  // namespace bornfit
