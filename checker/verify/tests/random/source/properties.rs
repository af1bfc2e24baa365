//! Properties and hints.

use super::Writer;
use super::sorts::Sort;

impl Writer {
    pub(super) fn properties(&mut self) -> String {
        self.is_in_property = true;
        let mut text = String::new();
        for kind in ["invariant", "reachable", "invariant", "bound", "ctl", "ltl"] {
            let operators = 1 + self.dice.below(3);
            let body = match kind {
                "bound" => self.number(operators - 1),
                "ctl" | "ltl" => self.formula(kind == "ctl", operators) + &self.assumptions(),
                _ => self.expr(Sort::Bool, operators.min(2)),
            };
            text += &format!("{kind} {}: {body};\n", self.fresh("p"));
        }
        if self.has_state {
            text += &self.properties_of_firings();
        }
        text
    }

    fn properties_of_firings(&mut self) -> String {
        let mut lines = String::new();
        for _ in 0..1 + self.dice.below(3) {
            lines += &match self.dice.below(4) {
                2 => format!("expect {}; ", self.expr(Sort::Bool, 1)),
                3 => format!("refuse {}; ", self.selector()),
                _ => format!("fire {}; ", self.selector()),
            };
        }
        self.knows_the_firing = true;
        let operators = 1 + self.dice.below(2);
        let formula = self.formula(false, operators) + &self.assumptions();
        self.knows_the_past = true;
        self.is_in_property = false;
        let claim = self.expr(Sort::Bool, 2);
        format!("scenario played {{ {lines}}}\nltl firings: {formula};\nstep each: {claim};\n")
    }

    /// A formula with at most so many temporal operators.
    fn formula(&mut self, is_ctl: bool, operators: usize) -> String {
        let Some(rest) = operators.checked_sub(1) else { return self.expr(Sort::Bool, 1) };
        let left = self.dice.below(operators);
        match (self.dice.below(8), is_ctl) {
            (0..4, _) => {
                let all = if is_ctl {
                    "AG ¦ EF ¦ AF ¦ EG ¦ AX ¦ EX ¦ !AG"
                } else {
                    "G ¦ F ¦ G ¦ F ¦ X ¦ Y ¦ O ¦ H ¦ !G"
                };
                format!("({} ({}))", self.pick(all), self.formula(is_ctl, rest))
            }
            (4 | 5, _) => {
                let form = if is_ctl {
                    "A[$ U @] ¦ E[$ U @] ¦ A[$ W @] ¦ E[$ R @] ¦ A[$ R @] ¦ E[$ W @]"
                } else {
                    "($ U @) ¦ ($ ~> @) ¦ ($ W @) ¦ ($ R @) ¦ ($ S @)"
                };
                let form =
                    self.pick(form).replace('$', &format!("({})", self.formula(is_ctl, left)));
                form.replace('@', &format!("({})", self.formula(is_ctl, rest - left)))
            }
            (6, _) if operators == 1 => {
                let (name, body) = self.with_variable(Sort::Index, |this| {
                    format!("{} ({})", if is_ctl { "EF" } else { "F" }, this.expr(Sort::Bool, 1))
                });
                format!("({} {name} in Id: {body})", self.pick("forall ¦ exists"))
            }
            _ => format!(
                "({} {} {})",
                self.formula(is_ctl, left),
                self.pick("&& ¦ || ¦ => ¦ <=>"),
                self.formula(is_ctl, rest - left)
            ),
        }
    }

    fn assumptions(&mut self) -> String {
        let assumption = |this: &mut Self| {
            let strength = this.pick("weak ¦ strong");
            if this.dice.one_in(3) {
                format!("{strength} {{{}, {}}}", this.selector(), this.selector())
            } else {
                format!("{strength} {}", this.selector())
            }
        };
        match self.dice.below(5) {
            2 => format!(" assuming {}", assumption(self)),
            3 => format!(" assuming {}, {}", assumption(self), assumption(self)),
            4 => {
                let (name, body) = self.with_variable(Sort::Enum, assumption);
                format!(" assuming forall {name} in Hue: {body}")
            }
            _ => String::new(),
        }
    }

    pub(super) fn hints(&mut self) -> String {
        let mut text = String::new();
        let mut places = self.places.clone();
        let mut items = Vec::new();
        while !places.is_empty() {
            let place = places.swap_remove(self.dice.below(places.len()));
            let cluster = self.fresh("k");
            match (self.dice.below(6), place.sort) {
                (4, _) if let Some(other) = places.pop() => {
                    text += &format!("cluster {cluster} {{ {}, {} }} ", place.name, other.name);
                    items.push(cluster);
                }
                (5, Some(sort)) if sort.is_small() => {
                    text +=
                        &format!("cluster {cluster}(x: {}) {{ {}(x) }} ", sort.name(), place.name);
                    items.push(cluster);
                }
                _ => items.push(place.name),
            }
        }
        if items.len() > 1 && self.dice.one_in(3) {
            text += &format!("order {}; ", items.join(" > "));
        }
        let mut hinted = Vec::new();
        for sort in self.palette.clone() {
            if sort != Sort::Bool && !hinted.contains(&sort) && self.dice.one_in(2) {
                let how = self.pick(if sort.is_infinite() { "none ¦ 1" } else { "none ¦ total" });
                text += &format!("unfold {}: {how}; ", sort.name());
                hinted.push(sort);
            }
        }
        format!("hints {{ {text}}}\n")
    }
}
