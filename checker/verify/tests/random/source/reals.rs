//! Reals, rates and weights.

use super::Writer;
use super::sorts::Sort;

impl Writer {
    /// A rate or a weight, with its value in brackets. Nothing in a net without time.
    pub(super) fn timing(&mut self) -> String {
        if !self.is_timed {
            return String::new();
        }
        let keyword = self.pick("rate ¦ rate ¦ rate ¦ weight");
        let value = match self.dice.below(6) {
            _ if self.takes_a_risk() => self.real(2),
            4 => format!("abs({})", self.real(2)),
            5 if self.is_risky => format!("{} * (2 - {})", self.factor(), self.number(0)),
            depth => self.product(depth.min(3)),
        };
        format!("{keyword} ({value})")
    }

    /// A positive real.
    fn factor(&mut self) -> String {
        if self.is_extreme && self.dice.one_in(3) {
            return self.pick("1e300 ¦ 1e-300 ¦ 5e-324 ¦ 1.7e308 ¦ 9007199254740993.0");
        }
        self.pick("1.0 ¦ 0.25 ¦ 2.5 ¦ (1.0 / 60)")
    }

    /// A number of the forms that most rates have, which is seldom negative.
    fn product(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return if self.dice.one_in(2) { self.number(0) } else { self.factor() };
        };
        let first = self.product(depth);
        let form = self.pick(
            "($ * @) ¦ ($ * @) ¦ ($ + @) ¦ min($, @) ¦ max($, @) ¦ ($ / 4) ¦ ($ / (1 + @)) \
             ¦ (if ? then $ else @) ¦ (if ? then $ else 0) ¦ ($ * floor(~ / 2)) ¦ share(~, 1 + $)",
        );
        let mut text = String::new();
        for sign in form.chars() {
            match sign {
                '$' => text += &first,
                '@' => text += &self.product(depth),
                '~' => text += &self.number(0),
                '?' => text += &self.expr(Sort::Bool, 1),
                plain => text.push(plain),
            }
        }
        text
    }

    /// Any real.
    pub(super) fn real(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return match self.dice.below(3) {
                0 => self.leaf(Sort::Real),
                _ => format!("({} * {})", self.factor(), self.number(0)),
            };
        };
        let first = self.real(depth);
        match self.dice.below(6) {
            0 | 1 => format!("({first} {} {})", self.pick("+ ¦ - ¦ *"), self.real(depth)),
            2 => format!("({} / 2 - {first})", self.number(depth)),
            3 => {
                let (domain, sort) = self.domain();
                let (name, term) = self.with_variable(sort, |this| this.real(depth));
                format!("sum({name} in {domain}: {term})")
            }
            4 if self.is_risky => {
                self.pick("sqrt($) ¦ ln($) ¦ exp($) ¦ pow($, -1.5) ¦ (1 / $)").replace('$', &first)
            }
            _ => self
                .pick("abs($) ¦ (- $) ¦ min($, 1) ¦ max(0, $) ¦ sqrt(abs($)) ¦ (0.5 * ceil($))")
                .replace('$', &first),
        }
    }
}
