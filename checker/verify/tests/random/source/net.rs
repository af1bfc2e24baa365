//! Places, functions, transitions and modules.

use super::sorts::Sort;
use super::{Callable, Place, Variable, Writer};

impl Writer {
    pub(super) fn net(&mut self) -> String {
        let mut places = Vec::new();
        let mut text = String::new();
        for _ in 0..2 + self.dice.below(4) {
            text += &self.place(&mut places);
        }
        if self.has_state {
            text += &self.state(&mut places);
        }
        self.places = places;
        if self.has_state {
            text += &self.conditions_on_state();
        }
        for _ in 0..self.dice.below(3) {
            text += &self.function();
        }
        if self.dice.one_in(4) {
            text += &self.module();
        }
        for _ in 0..2 + self.dice.below(6) {
            text += &self.transition();
        }
        if self.transitions.len() > 1 && self.dice.one_in(5) {
            text += &self.sync();
        }
        text
    }

    /// No place is in scope yet, since an initial marking reads none.
    fn place(&mut self, places: &mut Vec<Place>) -> String {
        let name = self.fresh("P");
        let sort = (!self.palette.is_empty() && self.dice.below(3) > 0).then(|| self.sort());
        let (initial, size) = match (sort, self.dice.choose(&[0, 1, 2, 2, 2, 3, 3, 4])) {
            (_, 4) => (String::new(), 0),
            (None, 3) => (format!(" = {}", self.count()), usize::MAX),
            (None, tokens) => (format!(" = {}", tokens + 1), tokens + 1),
            (Some(sort), 3) if sort.is_small() => (" = all".into(), usize::MAX),
            (Some(sort), 2) => {
                (format!(" = {} ++ {}", self.multiset(sort, 0), self.multiset(sort, 0)), 2)
            }
            (Some(sort), _) => (format!(" = {}", self.multiset(sort, 0)), 1),
        };
        let capacity = match self.dice.below(5) {
            _ if size == usize::MAX => String::new(),
            2 if self.is_extreme => format!(" capacity max(3, {})", self.count()),
            2 | 3 => format!(" capacity {}", size + 1 + self.dice.below(3)),
            _ => String::new(),
        };
        let colours = sort.map_or(String::new(), |sort| format!(": {}", sort.name()));
        places.push(Place { name: name.clone(), sort });
        format!("place {name}{colours}{initial}{capacity};\n")
    }

    fn function(&mut self) -> String {
        let name = self.fresh("f");
        let parameter = self.sort();
        let result = if self.dice.one_in(2) { self.sort() } else { Sort::Bool };
        let (variable, body) = self.with_variable(parameter, |this| this.expr(result, 2));
        self.functions.push((Callable { name: name.clone(), parameters: vec![parameter] }, result));
        format!("fun {name}({variable}: {}): {} = {body};\n", parameter.name(), result.name())
    }

    /// Two instances of a module with one place, a place parameter and one transition.
    fn module(&mut self) -> String {
        let shared = self.dice.choose(&self.places);
        let colours = shared.sort.map_or("", Sort::name);
        let outer = std::mem::replace(
            &mut self.places,
            vec![
                Place { name: "Own".into(), sort: None },
                Place { name: "link".into(), sort: shared.sort },
            ],
        );
        let transition = self.without_vars(Self::transition);
        self.places = outer;
        let inner = self.transitions.pop().unwrap();
        for index in 1..=2 {
            self.places.push(Place { name: format!("cell[{index}].Own"), sort: None });
            self.transitions
                .push(Callable { name: format!("cell[{index}].{}", inner.name), ..inner.clone() });
        }
        format!(
            "module Cell(k: int, link: place {colours}) {{\nplace Own = k - 1 capacity 2;\n{transition}}}\ninstance cell[i in 1..2] = Cell(i, {});\n",
            shared.name
        )
    }

    fn sync(&mut self) -> String {
        let name = self.fresh("t");
        let parts = self.transitions.split_off(self.transitions.len() - 2);
        self.transitions.push(Callable { name: name.clone(), parameters: Vec::new() });
        format!(
            "sync {name}{} {} = {}, {};\n",
            self.pick(" ¦  ¦  priority 1"),
            self.timing(),
            parts[0].name,
            parts[1].name
        )
    }

    pub(super) fn declare(&mut self, sort: Sort) -> String {
        let name = self.fresh("v");
        self.scope.push(Variable { name: name.clone(), sort });
        name
    }

    /// Most transitions move tokens, so that most nets are finite and stay alive for a while.
    fn transition(&mut self) -> String {
        let name = self.fresh("t");
        let moves = self.dice.choose(if self.has_state {
            &[0, 0, 1]
        } else {
            &[1, 1, 1, 1, 1, 1, 2, 2, 2, 0]
        });
        let mut clauses = Vec::new();
        self.assigned.clear();
        for _ in 0..moves {
            clauses.push(self.input("take"));
        }
        for _ in 0..self.dice.choose(&[0, 0, 0, 1, 1, 1, 1, 2, 3]) {
            clauses.push(self.side_condition());
        }
        let declared = self.scope.len();
        let mut clauses = Vec::from_iter(clauses.iter().map(|clause| format!("{clause}; ")));
        for _ in 0..if self.has_state { 1 + self.dice.below(3) } else { 0 } {
            clauses.push(self.clause(2));
        }
        for _ in
            0..self.dice.choose(&[moves, moves, moves, moves, moves, moves, moves, moves, 1, 2, 0])
        {
            clauses.push(self.output() + "; ");
        }
        // As a clause it sees the names from `let`.
        let is_clause = self.is_timed && self.dice.one_in(4);
        if is_clause {
            clauses.push(self.timing() + "; ");
        }
        self.scope.truncate(declared);
        let timing = if is_clause { String::new() } else { self.timing() };
        let variables = std::mem::take(&mut self.scope);
        let declared =
            variables.iter().map(|Variable { name, sort }| format!("{name}: {}", sort.name()));
        let text = format!(
            "transition {name}({}){} {timing} {{ {} }}\n",
            Vec::from_iter(declared).join(", "),
            self.pick(" ¦  ¦  ¦  ¦  ¦  ¦  ¦  ¦  ¦  ¦  ¦  priority 1 ¦  priority -1 ¦  priority -1"),
            clauses.concat()
        );
        let parameters = variables.iter().map(|variable| variable.sort).collect();
        self.transitions.push(Callable { name, parameters });
        text
    }

    /// A place, whose index may depend on the binding or the marking.
    fn arc_end(&mut self) -> Place {
        let mut place = self.dice.choose(&self.places);
        if place.name.starts_with("cell") && self.dice.one_in(2) {
            place.name = format!("cell[1 + {} % 2].Own", self.number(0));
        }
        place
    }

    fn weight(&mut self) -> String {
        match self.dice.below(12) {
            0..9 => String::new(),
            9 | 10 => format!("({})", self.count()),
            _ if self.is_risky => format!("({})", self.number(1)),
            _ => format!("({} % 3)", self.number(1)),
        }
    }

    pub(super) fn input(&mut self, verb: &str) -> String {
        let Place { name, sort } = self.arc_end();
        let Some(sort) = sort else { return format!("{verb} {name}{}", self.weight()) };
        let pattern = match (self.dice.below(10), sort) {
            (4, _) => "_".into(),
            (5, _) => format!("2`{}", self.declare(sort)),
            (6, _) => self.multiset(sort, 2),
            (7.., Sort::Pair) => format!("{}, {}", self.declare(Sort::Enum), self.pick("_ ¦ 0")),
            (7.., Sort::Record) => format!("{{on = true, who = {}}}", self.declare(Sort::Index)),
            (7.., Sort::Union) => format!("Ask({})", self.declare(Sort::Listed)),
            (7.., Sort::List) => format!("{} :: {}", self.declare(Sort::Bool), self.declare(sort)),
            (7.., Sort::Stack) => format!("push(_, {})", self.declare(sort)),
            (7.., Sort::Ring) => format!("r({})", self.declare(sort)),
            (7.., Sort::Int | Sort::Wide) => self.declare(Sort::Range),
            _ => self.declare(sort),
        };
        format!("{verb} {name}({pattern})")
    }

    fn side_condition(&mut self) -> String {
        match self.dice.below(10) {
            8 => {
                let (domain, sort) = self.domain();
                let wider =
                    if sort.fits(Sort::Int) { self.dice.choose(&[sort, Sort::Int]) } else { sort };
                format!("when {} in {domain}", self.declare(wider))
            }
            9 if let Some(Place { name, .. }) =
                self.some_place(|sort| sort == Some(Sort::Pair)) =>
            {
                format!("unless {name}({}, _)", self.leaf(Sort::Enum))
            }
            0..3 => format!("when {}", self.expr(Sort::Bool, 2)),
            3 => self.input("read"),
            4 => {
                let Place { name, sort } = self.arc_end();
                match sort {
                    Some(sort) if self.dice.below(3) > 0 => {
                        format!("unless {name}({})", self.multiset(sort, 1))
                    }
                    Some(_) => format!("unless {name}"),
                    None => format!("unless {name}{}", self.weight()),
                }
            }
            5 => {
                let sort = Some(self.sort()).filter(|sort| sort.is_small()).unwrap_or(Sort::Index);
                self.declare(sort);
                format!("when {}", self.expr(Sort::Bool, 1))
            }
            _ => {
                let sort = self.sort();
                let value = self.expr(sort, 2);
                let variable = self.declare(sort);
                let earlier = match self.dice.below(4) {
                    2 if sort == Sort::Wide && self.is_risky => format!("2 / {variable} > 0 && "),
                    3 => format!("{} && ", self.expr(Sort::Bool, 1)),
                    _ => String::new(),
                };
                format!("when {earlier}{variable} == {value}")
            }
        }
    }

    pub(super) fn output(&mut self) -> String {
        let Place { name, sort } = self.arc_end();
        match sort {
            None => format!("give {name}{}", self.weight()),
            Some(sort) if self.dice.one_in(5) => format!("give {name}({})", self.multiset(sort, 2)),
            Some(sort) => {
                let depth = self.dice.below(3);
                format!("give {name}({})", self.expr(sort, depth))
            }
        }
    }
}
