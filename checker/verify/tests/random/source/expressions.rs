//! Expressions of a given sort. Each stands in parentheses unless it is primary.

use super::sorts::Sort;
use super::{Place, Variable, Writer};

/// Round 2^30, 2^31, 2^32, 2^61 and 2^63, and multiples of one that the smaller ones add up to.
const EXTREMES: &str = "1000000000 ¦ 1073741823 ¦ 1073741824 ¦ 1073741825 ¦ 2147483648 ¦ 2147483649 ¦ 3000000000 ¦ 4294967295 \
    ¦ 4294967296 ¦ 4294967297 ¦ 5000000000 ¦ 2305843009213693952 ¦ 9223372036854775807";

impl Writer {
    /// A number that is not negative.
    pub(super) fn count(&mut self) -> String {
        if self.is_extreme && self.dice.one_in(3) {
            self.pick(EXTREMES)
        } else {
            self.pick("1 ¦ 2 ¦ 1 ¦ 0 ¦ 3")
        }
    }

    pub(super) fn takes_a_risk(&mut self) -> bool {
        self.is_risky && self.dice.one_in(5)
    }

    fn variable(&mut self, wanted: impl Fn(Sort) -> bool) -> Option<Variable> {
        let fitting = Vec::from_iter(self.scope.iter().filter(|known| wanted(known.sort)).cloned());
        (!fitting.is_empty()).then(|| self.dice.choose(&fitting))
    }

    pub(super) fn some_place(&mut self, wanted: impl Fn(Option<Sort>) -> bool) -> Option<Place> {
        let fitting =
            Vec::from_iter(self.places.iter().filter(|place| wanted(place.sort)).cloned());
        (!fitting.is_empty()).then(|| self.dice.choose(&fitting))
    }

    pub(super) fn leaf(&mut self, sort: Sort) -> String {
        if self.has_state
            && self.dice.one_in(2)
            && let Some((cell, _)) = self.cell(|own| own.fits(sort))
        {
            return self.perhaps_before(cell);
        }
        match self.variable(|own| own.fits(sort)) {
            Some(variable) if !self.dice.one_in(5) => variable.name,
            _ => self.pick(sort.literals()),
        }
    }

    fn perhaps_before(&mut self, reading: String) -> String {
        let may_look_back =
            self.knows_the_past && !reading.contains("before") && !reading.contains("fired");
        if may_look_back && self.dice.one_in(2) { format!("before({reading})") } else { reading }
    }

    pub(super) fn expr(&mut self, sort: Sort, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(sort) };
        let written = match self.dice.below(14) {
            0 | 1 if sort != Sort::Bool => None,
            10 => Some(format!(
                "(if {} then {} else {})",
                self.expr(Sort::Bool, depth.max(1)),
                self.expr(sort, depth),
                self.expr(sort, depth)
            )),
            11 => Some(self.binder(sort, depth)),
            12 => self.call(sort, depth),
            13 => self.neighbour(sort),
            _ => self.operation(sort, depth),
        };
        written.unwrap_or_else(|| self.leaf(sort))
    }

    /// A `let` or a `match`.
    fn binder(&mut self, sort: Sort, depth: usize) -> String {
        let (subject, pattern, part) = self.dice.choose(&[
            (Sort::Pair, "($, _)", Sort::Enum),
            (Sort::Union, "Ack($)", Sort::Range),
            (Sort::List, "$ :: _", Sort::Bool),
            (Sort::List, "[$] | [true, $]", Sort::Bool),
            (Sort::Record, "{on = _, who = $}", Sort::Index),
            (Sort::Ring, "r($)", Sort::Ring),
        ]);
        let value = self.expr(subject, depth);
        let (name, body) = self.with_variable(part, |this| this.expr(sort, depth));
        let pattern = pattern.replace('$', &name);
        if matches!(subject, Sort::Pair | Sort::Record) {
            return format!("(let {pattern} = {value} in {body})");
        }
        let rest =
            if self.takes_a_risk() { String::new() } else { format!(", _ => {}", self.leaf(sort)) };
        format!("(match ({value}) {{ {pattern} => {body}{rest} }})")
    }

    fn call(&mut self, sort: Sort, depth: usize) -> Option<String> {
        let fitting = self.functions.iter().filter(|(_, result)| result.fits(sort));
        let fitting = Vec::from_iter(fitting.map(|(function, _)| function.clone()));
        let function = (!fitting.is_empty()).then(|| self.dice.choose(&fitting))?;
        let arguments =
            Vec::from_iter(function.parameters.iter().map(|sort| self.expr(*sort, depth)));
        Some(format!("{}({})", function.name, arguments.join(", ")))
    }

    fn neighbour(&mut self, sort: Sort) -> Option<String> {
        let is_steppable = matches!(sort, Sort::Enum | Sort::Index | Sort::Ring | Sort::Union);
        let variable = self.variable(|own| is_steppable && own == sort)?;
        Some(format!("{}({})", self.pick("succ ¦ pred"), variable.name))
    }

    fn operation(&mut self, sort: Sort, depth: usize) -> Option<String> {
        let is_bold = self.takes_a_risk();
        Some(match sort {
            Sort::Bool => return self.condition(depth),
            Sort::Int | Sort::Range | Sort::Wide | Sort::Even if is_bold => self.number(depth),
            Sort::Int | Sort::Wide => format!("({} % 4)", self.number(depth)),
            Sort::Range => format!("({} % 3)", self.number(depth)),
            Sort::Even => format!("({} % 2 * 2)", self.number(depth)),
            Sort::Enum if self.dice.one_in(4) => {
                let more = if is_bold { "" } else { " + set{b}" };
                format!("{}({}{more})", self.pick("least ¦ greatest"), self.expr(Sort::Set, depth))
            }
            Sort::Set => self
                .pick("($ + set{@}) ¦ ($ - set{@}) ¦ ($ * set{a, @}) ¦ set{y for y in Hue if y in $ && y != @}")
                .replace('$', &self.expr(sort, depth))
                .replace('@', &self.leaf(Sort::Enum)),
            Sort::Map => format!(
                "{{{} with [{}] = {}}}",
                self.leaf(sort),
                self.leaf(Sort::Index),
                self.expr(Sort::Range, depth)
            ),
            Sort::Record if self.dice.one_in(2) => {
                format!("{{{} with on = {}}}", self.leaf(sort), self.expr(Sort::Bool, depth))
            }
            Sort::Enum => format!("fst({})", self.expr(Sort::Pair, depth)),
            Sort::Index => format!("id(1 + {} % 2)", self.number(depth)),
            Sort::Pair => {
                format!("({}, {})", self.expr(Sort::Enum, depth), self.expr(Sort::Range, depth))
            }
            Sort::Record => {
                format!(
                    "{{on = {}, who = {}}}",
                    self.expr(Sort::Bool, depth),
                    self.expr(Sort::Index, depth)
                )
            }
            Sort::Union if self.dice.one_in(2) => format!("Ack({})", self.expr(Sort::Range, depth)),
            Sort::Union => format!("Ask({})", self.expr(Sort::Enum, depth)),
            Sort::List => {
                let forms = if is_bold {
                    "tl($) ¦ (@ :: $)"
                } else {
                    "rev($) ¦ take(@ :: $ ^^ [true], 2) ¦ [@] ¦ [!y for y in $ if y]"
                };
                self.pick(forms)
                    .replace('$', &self.expr(sort, depth))
                    .replace('@', &self.leaf(Sort::Bool))
            }
            Sort::Ring => format!("r({})", self.expr(sort, depth)),
            Sort::Subsort if is_bold => format!("r({})", self.expr(Sort::Ring, depth)),
            Sort::Text if is_bold => format!("({} ^^ {})", self.leaf(sort), self.leaf(sort)),
            Sort::Stack if self.dice.one_in(6) => format!("push(c, {})", self.leaf(sort)),
            Sort::Stack => format!("push({}, nil)", self.expr(Sort::Enum, depth)),
            Sort::Real if is_bold => self.real(depth),
            Sort::Real => format!("(floor(2 * {}) % 4 * 0.5)", self.real(depth)),
            Sort::Subsort | Sort::Listed | Sort::Text => return None,
        })
    }

    /// Any integer.
    pub(super) fn number(&mut self, depth: usize) -> String {
        let choice = self.dice.below(if depth == 0 { 5 } else { 14 });
        let depth = depth.saturating_sub(1);
        let written = match choice {
            1 if let Some((cell, _)) = self.cell(|own| own.fits(Sort::Int)) => {
                Some(self.perhaps_before(cell))
            }
            0 | 1 | 5 => self
                .some_place(|_| true)
                .map(|place| self.perhaps_before(format!("#{}", place.name))),
            10 if let Some(place) = self.some_place(|sort| sort == Some(Sort::Pair)) => {
                Some(format!("#{}({}, _)", place.name, self.leaf(Sort::Enum)))
            }
            2 => Some(self.count()),
            3 | 4 => self.variable(|own| own.fits(Sort::Int)).map(|variable| variable.name),
            6 | 7 => Some(format!(
                "({} {} {})",
                self.number(depth),
                self.pick("+ ¦ - ¦ + ¦ *"),
                self.number(depth)
            )),
            8 if self.is_risky => {
                Some(format!("(2 {} {})", self.pick("/ ¦ %"), self.number(depth)))
            }
            8 => Some(format!("({} / 2)", self.number(depth))),
            9 => Some(
                self.pick("abs($) ¦ (- $) ¦ min($, 2) ¦ max(1, $) ¦ sign($) ¦ (2 * $)")
                    .replace('$', &self.number(depth)),
            ),
            10 => self.some_place(|sort| sort.is_some()).and_then(|place| {
                Some(format!("#{}({})", place.name, self.expr(place.sort?, depth)))
            }),
            11 => {
                let (domain, sort) = self.domain();
                let is_sum = self.dice.one_in(2);
                let (name, body) = self.with_variable(sort, |this| {
                    if is_sum { this.number(depth) } else { this.expr(Sort::Bool, depth + 1) }
                });
                Some(format!(
                    "{}({name} in {domain}: {body})",
                    if is_sum { "sum" } else { "count" }
                ))
            }
            12 => {
                let (form, sort) = self.dice.choose(&[
                    ("length($)", Sort::List),
                    ("snd($)", Sort::Pair),
                    ("#($)", Sort::Set),
                    ("($)[id(1)]", Sort::Map),
                    ("depth($)", Sort::Stack),
                    (if self.is_risky { "half($)" } else { "$" }, Sort::Range),
                ]);
                Some(form.replace('$', &self.expr(sort, depth)))
            }
            _ => Some(self.expr(Sort::Int, depth + 1)),
        };
        written.unwrap_or_else(|| {
            self.some_place(|_| true).map_or("1".into(), |place| format!("#{}", place.name))
        })
    }

    /// What a quantifier may range over, and the sort of its items.
    pub(super) fn domain(&mut self) -> (String, Sort) {
        let sort = self.sort();
        match (self.dice.below(8), self.some_place(|sort| sort.is_some())) {
            (6, _) => (format!("({})", self.leaf(Sort::Set)), Sort::Enum),
            (7, _) if sort == Sort::Set => (format!("subsets({})", self.leaf(sort)), sort),
            (0..3, Some(Place { name, sort: Some(sort) })) => (name, sort),
            (3, _) => (format!("0..min(2, {})", self.number(0)), Sort::Range),
            (4, _) => (format!("({})", self.leaf(Sort::List)), Sort::Bool),
            _ if sort.is_small() => (sort.name().into(), sort),
            _ => ("Hue".into(), Sort::Enum),
        }
    }

    fn condition(&mut self, depth: usize) -> Option<String> {
        let comparison = self.pick("== ¦ <= ¦ > ¦ != ¦ < ¦ >=");
        let sort = self.sort();
        if self.knows_the_firing && self.dice.one_in(2) {
            return Some(format!("fired({})", self.selector()));
        }
        Some(match self.dice.below(if self.is_in_property { 15 } else { 12 }) {
            0..3 => format!("({} {comparison} {})", self.number(depth), self.count()),
            3 if self.dice.one_in(3) => {
                format!("({} {comparison} {})", self.real(depth), self.number(depth))
            }
            3 => format!("({} {comparison} {})", self.number(depth), self.number(depth)),
            4 | 5 => {
                format!("({} {comparison} {})", self.expr(sort, depth), self.expr(sort, depth))
            }
            6 | 7 => {
                let left = self.expr(Sort::Bool, depth.max(1));
                format!(
                    "({left} {} {})",
                    self.pick("&& ¦ || ¦ => ¦ <=>"),
                    self.condition(depth.saturating_sub(1))?
                )
            }
            8 => format!("(!{})", self.condition(depth.saturating_sub(1))?),
            9 => {
                let place = self.some_place(|sort| sort.is_some())?;
                let form =
                    self.pick("($ in @) ¦ ($ in @) ¦ (@ == $) ¦ (@ <= $) ¦ (#without($, @) == 0)");
                let tokens = self.multiset(place.sort?, depth);
                form.replace('$', &tokens).replace('@', &place.name)
            }
            10 => {
                let (domain, sort) = self.domain();
                let (name, body) =
                    self.with_variable(sort, |this| this.expr(Sort::Bool, depth.max(1)));
                format!("({} {name} in {domain}: {body})", self.pick("forall ¦ exists"))
            }
            11 => {
                let (form, sort) = self.dice.choose(&[
                    ("($ in Late)", Sort::Ring),
                    ("($ in Even)", Sort::Range),
                    ("($ in 1..2)", Sort::Int),
                    ("(true in $)", Sort::List),
                    ("(b not in $)", Sort::Set),
                    (if self.is_risky { "hd($)" } else { "null($)" }, Sort::List),
                ]);
                form.replace('$', &self.expr(sort, depth))
            }
            12 => self.pick("deadlock ¦ initial"),
            _ => format!("enabled({})", self.selector()),
        })
    }

    /// A transition, with values for some of its variables.
    pub(super) fn selector(&mut self) -> String {
        let transition = self.dice.choose(&self.transitions);
        if transition.parameters.is_empty() || !self.dice.one_in(2) {
            return transition.name;
        }
        let values = transition.parameters.iter().map(|sort| {
            if self.dice.one_in(2) {
                "_".into()
            } else {
                self.without_vars(|this| this.leaf(*sort))
            }
        });
        format!("{}({})", transition.name, Vec::from_iter(values).join(", "))
    }

    /// An expression whose type is a multiset, never a single value.
    pub(super) fn multiset(&mut self, sort: Sort, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return format!("(1`{})", self.leaf(sort)) };
        match self.dice.below(9) {
            1 => format!("({}`{})", self.count(), self.expr(sort, depth)),
            2 => format!("({} ++ {})", self.multiset(sort, depth), self.multiset(sort, depth)),
            3 if sort.is_small() && sort != Sort::Bool => format!("all({})", sort.name()),
            4 => {
                let (domain, item) = self.domain();
                let (name, text) = self.with_variable(item, |this| {
                    let body = if this.dice.one_in(4) {
                        this.multiset(sort, depth)
                    } else {
                        this.expr(sort, depth)
                    };
                    format!("{{{body} for $ in {domain} if {}}}", this.expr(Sort::Bool, 1))
                });
                text.replace('$', &name)
            }
            5 => format!(
                "(if {} then {} else empty)",
                self.expr(Sort::Bool, 1),
                self.multiset(sort, depth)
            ),
            6 if let Some(place) = self.some_place(|own| own == Some(sort)) => {
                format!("tokens({})", place.name)
            }
            7 if self.takes_a_risk() => {
                format!("({} -- {})", self.multiset(sort, depth + 1), self.multiset(sort, 0))
            }
            7 => format!(
                "without({}, {})",
                self.multiset(sort, depth),
                self.multiset(sort, depth + 1)
            ),
            _ => format!("(1`{})", self.expr(sort, depth)),
        }
    }
}
