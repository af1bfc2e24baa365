//! `var`s, set places, constraints, and the clauses beyond arcs and guards.

use super::sorts::Sort;
use super::{Cells, Place, Variable, Writer};

impl Writer {
    /// Some `var`s, and perhaps a set place, which is added to `places`.
    pub(super) fn state(&mut self, places: &mut Vec<Place>) -> String {
        let mut vars = Vec::new();
        let mut text = String::new();
        for _ in 0..1 + self.dice.below(3) {
            text += &self.var(&mut vars);
        }
        if self.dice.below(3) > 0 {
            let name = self.fresh("P");
            let sort = self.sort();
            let initial = match self.dice.below(6) {
                2 => format!(" = {}", self.multiset(sort, 0)),
                3 => " capacity 2".into(),
                4 if matches!(sort, Sort::Enum | Sort::Index | Sort::Range) => " = any".into(),
                _ => String::new(),
            };
            text += &format!("set place {name}: {}{initial};\n", sort.name());
            places.push(Place { name, sort: Some(sort) });
        }
        self.vars = vars;
        text
    }

    fn var(&mut self, vars: &mut Vec<Cells>) -> String {
        let name = self.fresh("s");
        let sort = self.sort();
        let indexes: &[Sort] = self.dice.choose(&[
            &[][..],
            &[],
            &[Sort::Index],
            &[Sort::Range],
            &[Sort::Index, Sort::Bool],
        ]);
        let mut declared = Vec::new();
        for sort in indexes {
            let name = self.fresh("i");
            declared.push(format!("{name} in {}", sort.name()));
            self.scope.push(Variable { name, sort: *sort });
        }
        let initial = match self.dice.below(8) {
            5 if sort.is_small() && indexes.is_empty() => "any".into(),
            6 if indexes.len() < 2 => format!("any in [{}, {}]", self.leaf(sort), self.leaf(sort)),
            _ => self.leaf(sort),
        };
        self.scope.clear();
        let brackets =
            if indexes.is_empty() { String::new() } else { format!("[{}]", declared.join(", ")) };
        vars.push(Cells { name: name.clone(), indexes: indexes.to_vec(), sort });
        format!("var {name}{brackets}: {} = {initial};\n", sort.name())
    }

    /// They are weak, so that most models have an initial marking.
    pub(super) fn conditions_on_state(&mut self) -> String {
        let mut text = String::new();
        for keyword in ["initially", "constraint", "constraint"] {
            let condition = match self.dice.below(12) {
                9 => format!("{} <= 3", self.number(1)),
                10 => format!("{} || {}", self.expr(Sort::Bool, 1), self.expr(Sort::Bool, 2)),
                11 => {
                    let (name, body) = self.with_variable(Sort::Index, |this| {
                        format!("{} || {}", this.expr(Sort::Bool, 1), this.expr(Sort::Bool, 1))
                    });
                    format!("forall {name} in Id: {body}")
                }
                _ => continue,
            };
            text += &format!("{keyword} {condition};\n");
        }
        text
    }

    /// A cell of some `var` whose values are wanted, with their sort.
    pub(super) fn cell(&mut self, wanted: impl Fn(Sort) -> bool) -> Option<(String, Sort)> {
        let fitting = Vec::from_iter(self.vars.iter().filter(|var| wanted(var.sort)).cloned());
        let Cells { name, indexes, sort } =
            (!fitting.is_empty()).then(|| self.dice.choose(&fitting))?;
        if indexes.is_empty() {
            return Some((name, sort));
        }
        let mut written = Vec::new();
        for index in indexes {
            written.push(if self.dice.one_in(8) {
                self.expr(index, 1)
            } else {
                self.without_vars(|this| this.leaf(index))
            });
        }
        Some((format!("{name}[{}]", written.join(", ")), sort))
    }

    /// A `let` leaves its name in scope.
    pub(super) fn clause(&mut self, depth: usize) -> String {
        match self.dice.below(12) {
            5 => self.output() + "; ",
            6 => self.let_clause(),
            7 | 8 if depth > 0 => {
                let condition = self.expr(Sort::Bool, 1);
                let yes = self.block(depth - 1);
                let no = if self.dice.one_in(2) {
                    format!("else {}", self.block(depth - 1))
                } else {
                    String::new()
                };
                format!("if ({condition}) {yes}{no}")
            }
            9 if depth > 0 => {
                let (domain, sort) = self.domain();
                let (name, rest) = self.with_variable(sort, |this| {
                    format!("if ({}) {}", this.expr(Sort::Bool, 1), this.block(depth - 1))
                });
                format!("for {name} in {domain} {rest}")
            }
            10 if self.is_risky => format!("assert {}; ", self.expr(Sort::Bool, 1)),
            11 => format!("when {}; ", self.expr(Sort::Bool, 1)),
            _ => self.assignment().unwrap_or_else(|| self.output() + "; "),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        let outer = self.scope.len();
        let mut text = self.clause(depth);
        if self.dice.one_in(4) {
            let verb = self.pick("take ¦ read ¦ unless");
            let Place { name, sort } = self.dice.choose(&self.places);
            let tokens = sort.map_or(String::new(), |sort| format!("({})", self.multiset(sort, 1)));
            text += &format!("{verb} {name}{tokens}; ");
        } else if self.dice.one_in(3) {
            text += &self.clause(0);
        }
        self.scope.truncate(outer);
        format!("{{ {text}}} ")
    }

    fn let_clause(&mut self) -> String {
        let own = self.sort();
        let (subject, pattern, part) = self.dice.choose(&[
            (own, "$", own),
            (Sort::Pair, "($, _)", Sort::Enum),
            (Sort::Pair, "(a, $) | (c, $)", Sort::Range),
            (Sort::Union, "Ack($)", Sort::Range),
            (Sort::List, "$ :: _", Sort::Bool),
        ]);
        let value = self.expr(subject, 1);
        format!("let {} = {value}; ", pattern.replace('$', &self.declare(part)))
    }

    /// Unless the model takes risks, no `var` is assigned twice in one transition.
    fn assignment(&mut self) -> Option<String> {
        let (cell, sort) = self.cell(|_| true)?;
        let name = cell.split('[').next()?.to_owned();
        if self.assigned.contains(&name) && !self.is_risky {
            return None;
        }
        self.assigned.push(name);
        let (path, part) = match (sort, self.dice.one_in(2)) {
            (Sort::Record, true) => (".on".into(), Sort::Bool),
            (Sort::Map, true) => (format!("[{}]", self.leaf(Sort::Index)), Sort::Range),
            (Sort::List, true) if self.is_risky => ("[0]".into(), Sort::Bool),
            _ => (String::new(), sort),
        };
        let depth = self.dice.below(3);
        Some(format!("{cell}{path} := {}; ", self.expr(part, depth)))
    }
}
